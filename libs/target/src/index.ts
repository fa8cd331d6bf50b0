export * from './bus.js';
export * from './data-dir.js';
export * from './failures.js';
export * from './google-bus.js';
export * from './probes.js';
export * from './streams-bus.js';
export * from './subscriptions.js';
export * from './target.js';

export * from './batches.js';
export * from './clock.js';
export * from './deadline.js';
export * from './errors.js';
export * from './log.js';
export * from './paths.js';
export * from './settings.js';
export * from './text.js';

export * from './clock.js';
export * from './deadline.js';
export * from './errors.js';
export * from './paths.js';
export * from './text.js';

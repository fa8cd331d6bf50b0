export * from './load.js';
export * from './manifest.js';

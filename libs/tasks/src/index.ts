export * from './settings.js';
export * from './wake-up-calls.js';

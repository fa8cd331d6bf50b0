export * from './children.js';
export * from './emulator.js';
export * from './find.js';
export * from './lock.js';
export * from './ports.js';
export * from './redis-server.js';

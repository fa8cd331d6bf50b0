export { unpackedText } from './formats/open.js';
export * from './layout.js';
export * from './limits.js';
export { TableRefused } from './refusal.js';
export * from './scan.js';
export * from './table.js';
export * from './watched-table.js';

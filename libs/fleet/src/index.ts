export * from './emulator-topology.js';
export * from './fleet.js';
export { memberDataSettings } from './member-data.js';
export * from './uploads.js';
export * from './warehouse.js';

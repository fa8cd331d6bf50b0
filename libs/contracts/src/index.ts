export * as fields from './fields.js';
export * from './limits.js';
export * from './output.js';
export { ASK_AREA } from './inputs.js';
export { areaStatus, type AreaStatus, type Box, type Heat, type Member } from './outputs.js';
export * from './registry.js';
export * from './rejection.js';
export * from './time.js';
export * from './topology.js';

export { checkAddress } from './address.js';
export * from './cameras-file.js';
export * from './follow.js';
export { grabFrame } from './read-camera.js';
export { readAgents, type AgentStatus } from './reports.js';

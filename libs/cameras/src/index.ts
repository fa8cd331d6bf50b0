export { checkAddress, redactAddress, type AddressOptions } from './address.js';
export * from './cameras-file.js';
export { CameraFailure, type FailureKind } from './failure.js';
export * from './follow.js';
export { grabFrame, type GrabbedFrame } from './read-camera.js';
export { readAgents, type AgentStatus, type CameraReport } from './reports.js';

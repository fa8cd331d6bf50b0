export * from './check-messaging.js';
export * from './check-services.js';
export * from './check-stores.js';
export * from './credentials.js';
export * from './deployment.js';
export * from './finding.js';

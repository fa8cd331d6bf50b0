export * from './create-service.js';
export * from './log.js';
export * from './metrics.js';
export * from './monitor.js';
export type { RouteDescription } from './openapi.js';
export { ENVIRONMENT, provideSettings, type Parts, type Replacements } from './parts.js';
export * from './run-service.js';
export * from './settings.js';
export * from './watcher.js';

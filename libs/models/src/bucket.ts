export * from './bucket/bucket-models.js';
export * from './bucket/files.js';
export * from './bucket/served-model.js';

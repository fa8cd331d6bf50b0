export * from './pipeline-test.js';
export * from './timeline.js';

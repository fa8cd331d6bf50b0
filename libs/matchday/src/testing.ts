// What `import … from 'matchday/testing'` gives.
export * from '../../pipeline/src/testing/index.js';

// What `import … from 'matchday'` gives.
export { z } from 'zod';
export * from '@matchday/pipeline';

export type { ServedModel } from '@matchday/models';

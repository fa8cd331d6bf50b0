export { comparableName } from '@matchday/core';

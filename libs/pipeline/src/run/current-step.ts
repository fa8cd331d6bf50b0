import { AsyncLocalStorage } from 'node:async_hooks';
import type { StepContext } from '../words/context.js';

export const stepInHand = new AsyncLocalStorage<StepContext>();

/** The context of the record that `mapAsync` is working on, for code that is not handed it. */
export function currentStep(): StepContext {
  const context = stepInHand.getStore();
  if (!context) throw new Error('This is slow work: call it inside .mapAsync(async (record) => …)');
  return context;
}

import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packagePath } from '@matchday/core';
import { assign, type Problem, type Solution } from './assign.js';

/** Up to here, solving takes less of this thread's time than starting another. */
const MAX_INLINE_CELLS = 2500;

/** `assign`, in a worker thread, so that requests are answered meanwhile. */
export async function solve(problem: Problem, signal?: AbortSignal): Promise<Solution> {
  if (problem.riders.length * problem.taxis.length <= MAX_INLINE_CELLS) return assign(problem);
  const worker = new Worker(packagePath('dist/workers/assign.js'), { workerData: problem });
  try {
    return (await once(worker, 'message', { signal }))[0] as Solution;
  } finally {
    await worker.terminate();
  }
}

/** A limit is counted in steps. However long the process is frozen, as on Cloud Run between requests, that is one step. */
const STEPS = 10;

/** Gives up waiting for `work` after `limitMs` of running. The work itself goes on, so it must be safe to repeat. */
export function withDeadline<T>(work: Promise<T>, limitMs: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    let stepsLeft = STEPS;
    const timer = setInterval(() => {
      if (--stepsLeft > 0) return;
      clearInterval(timer);
      reject(new Error(`${what} took over ${limitMs / 1000} s`));
    }, limitMs / STEPS);
    work.finally(() => clearInterval(timer)).then(resolve, reject);
  });
}

/** For work that may be slow or fail, and that the caller can go on without. */
export async function waitAtMost(work: Promise<unknown>, limitMs: number): Promise<void> {
  await withDeadline(work, limitMs, 'It').catch(() => undefined);
}

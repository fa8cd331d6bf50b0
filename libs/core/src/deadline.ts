/** Gives up waiting for `work` after `limitMs`. The work itself goes on, so it must be safe to repeat. */
export function withDeadline<T>(work: Promise<T>, limitMs: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`${what} took over ${limitMs / 1000} s`)), limitMs);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

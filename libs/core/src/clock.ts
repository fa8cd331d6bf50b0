import { setTimeout as sleep } from 'node:timers/promises';

/** The time that state and rules go by. Tests put their own in its place. */
export class Clock {
  nowMs(): number {
    return Date.now();
  }

  /** Ends early, without an error, when `signal` aborts. */
  async sleep(durationMs: number, signal?: AbortSignal): Promise<void> {
    await sleep(durationMs, undefined, { signal }).catch(() => undefined);
  }
}

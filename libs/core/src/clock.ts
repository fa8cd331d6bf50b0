import { setTimeout as sleep } from 'node:timers/promises';

/** Ends early, without an error, when `signal` aborts. */
export async function pause(durationMs: number, signal?: AbortSignal): Promise<void> {
  await sleep(durationMs, undefined, { signal }).catch(() => undefined);
}

/** The time that state and rules go by. Tests put their own in its place. */
export class Clock {
  nowMs(): number {
    return Date.now();
  }

  /** As `pause`. */
  sleep(durationMs: number, signal?: AbortSignal): Promise<void> {
    return pause(durationMs, signal);
  }
}

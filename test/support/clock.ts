import { setImmediate as nextTurn } from 'node:timers/promises';
import { Clock } from '@matchday/core';

/** A window edge for every size that divides an hour. */
export const T0_MS = Date.UTC(2030, 0, 1);

/** Time that only moves when a test moves it, or when the code under test sleeps. */
export class ManualClock extends Clock {
  constructor(public timeMs = T0_MS) {
    super();
  }

  override nowMs(): number {
    return this.timeMs;
  }

  override async sleep(durationMs: number): Promise<void> {
    this.timeMs += durationMs;
    await nextTurn();
  }

  /** Moves to `seconds` after T0. */
  at(seconds: number): void {
    this.timeMs = T0_MS + Math.round(seconds * 1000);
  }
}

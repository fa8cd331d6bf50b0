import { allFinished, messageOf, type Log } from '@matchday/core';
import { earliest } from './shards.js';
import type { State } from './state.js';

/** Cloud Scheduler calls each minute, so one tick hands over to the next. */
const TICK_HORIZON_MS = 55_000;
/** Other instances set timers too, so even a known wait is cut into steps. */
const POLL_MS = 250;
const AFTER_FAULT_MS = 1000;

/** Fires the timers that live in Redis. Any number of instances may do so at once. */
export class Timers {
  constructor(
    private readonly state: State,
    private readonly log: Log,
    private readonly stopping: AbortSignal,
  ) {}

  /** Fires what is due and drains the outbox, then waits for each timer that is due within the horizon. */
  async tick(): Promise<void> {
    const horizonMs = this.state.clock.nowMs() + TICK_HORIZON_MS;
    while (!this.stopping.aborted) {
      const nextDueMs = await this.fireDue();
      if (nextDueMs === undefined || nextDueMs > horizonMs || this.state.clock.nowMs() >= horizonMs) return;
      await this.sleepTowards(nextDueMs);
    }
  }

  /** For as long as this instance has CPU. It only shortens the wait for the next tick. */
  async keepFiring(): Promise<void> {
    let lastFault: string | undefined;
    while (!this.stopping.aborted) {
      try {
        await this.sleepTowards(await this.fireDue());
        lastFault = undefined;
      } catch (error) {
        const reason = messageOf(error);
        if (reason !== lastFault) this.log.error({ reason }, 'Timers could not fire');
        lastFault = reason;
        await this.state.clock.sleep(AFTER_FAULT_MS, this.stopping);
      }
    }
  }

  /** Gives the time at which something is next due. */
  async fireDue(): Promise<number | undefined> {
    return earliest(await allFinished(this.state.dueWork.map((work) => work.fire(this.stopping))));
  }

  private sleepTowards(dueMs = Infinity): Promise<void> {
    const { clock } = this.state;
    return clock.sleep(Math.max(1, Math.min(dueMs - clock.nowMs(), POLL_MS)), this.stopping);
  }
}

import { waitAtMost, type Clock } from '@matchday/core';

/** How long a request waits for the refresh that it set off, before it goes on with what is there. */
const REQUEST_WAIT_MS = 250;

/** Runs a check at most once a period, set off by whoever comes by: an idle Cloud Run instance has no CPU for timers. */
export class Refresher {
  private startedAtMs = -Infinity;
  private running?: Promise<void>;
  private carried?: Promise<void>;

  /** `check` must end by itself, and must not throw. */
  constructor(
    private readonly check: () => Promise<void>,
    private readonly periodMs: () => number,
    private readonly clock: Clock,
  ) {}

  /** Starts a check if one is due, and gives the one that is running. */
  poke(): Promise<void> | undefined {
    if (!this.running && this.clock.nowMs() - this.startedAtMs >= this.periodMs()) {
      this.startedAtMs = this.clock.nowMs();
      this.running = this.check().finally(() => (this.running = undefined));
    }
    return this.running;
  }

  /** Checks now, whatever the period, for a caller that has just changed the thing. */
  async now(): Promise<void> {
    await this.running;
    this.startedAtMs = -Infinity;
    await this.poke();
  }

  /** As `poke`, but only the caller that starts a check waits for it, and briefly. */
  pokeAndWaitBriefly(): Promise<void> | undefined {
    const started = this.running ? undefined : this.poke();
    return started && waitAtMost(started, REQUEST_WAIT_MS);
  }

  /**
   * For a request that is about to be answered, where CPU ends with the answer. It starts a check if one is due.
   * The first request to meet a running check must wait for all of it, and the others go on.
   */
  carry(): Promise<void> | undefined {
    const running = this.poke();
    return running === this.carried ? undefined : (this.carried = running);
  }
}

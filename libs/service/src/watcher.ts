import { allFinished } from '@matchday/core';
import { Refresher, WatchedFile, type WatchContext, type WatchedFileOptions } from '@matchday/storage';
import type { Monitor } from './monitor.js';

const POKES_PER_PERIOD = 4;

/** Keeps side inputs fresh: every request, and an interval while there is CPU, sets off the refreshes that are due. */
export class Watcher {
  private readonly files = new Map<string, WatchedFile<unknown>>();
  private readonly refreshers: Refresher[] = [];

  constructor(
    private readonly context: WatchContext,
    private readonly monitor: Monitor,
  ) {
    monitor.report(async () => {
      await allFinished([...this.files.values()].map((file) => file.current().catch(() => undefined)));
      return { files: Object.fromEntries([...this.files].map(([name, file]) => [name, file.status()])) };
    });
  }

  /** The file shows on `/status` under `files.<name>`, and `/ready` waits for a version that can be used. */
  file<T>(name: string, options: WatchedFileOptions<T>): WatchedFile<T> {
    const file = new WatchedFile(options, this.context);
    this.files.set(name, file);
    this.refreshers.push(file.refresher);
    this.monitor.readyWhen(() => file.current());
    return file;
  }

  /** Runs `check` once a refresh period. It must end by itself, and must not throw. */
  every(check: () => Promise<void>): Refresher {
    const refresher = new Refresher(check, () => this.context.periodMs, this.context.clock);
    this.refreshers.push(refresher);
    return refresher;
  }

  poke(): void {
    for (const refresher of this.refreshers) void refresher.poke();
  }

  /** Starts the refreshes that are due. Where CPU ends with the answer, it gives what the request must wait for. */
  beforeAnswer(cpuEndsWithAnswer: boolean): Promise<unknown> | undefined {
    if (!cpuEndsWithAnswer) return void this.poke();
    const carried = this.refreshers.flatMap((refresher) => refresher.carry() ?? []);
    return carried.length > 0 ? Promise.all(carried) : undefined;
  }

  async keepPoking(): Promise<void> {
    const { stopping } = this.monitor;
    while (!stopping.aborted) {
      await this.context.clock.sleep(this.context.periodMs / POKES_PER_PERIOD, stopping);
      this.poke();
    }
  }
}

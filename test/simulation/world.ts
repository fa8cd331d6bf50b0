// Simulated time. Whatever would wait in real life is an event here, and only one event runs at a time.
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';

interface Event {
  atMs: number;
  /** For the trace. Events without one are not traced. */
  title?: string;
  run(): unknown;
}

export class World {
  private readonly trace = createHash('sha256');
  /** The next is last. */
  private readonly events: Event[] = [];

  constructor(
    public nowMs: number,
    private readonly onTrace?: (line: string) => void,
  ) {}

  /** Stands for all that has happened so far. */
  get fingerprint(): string {
    return this.trace.copy().digest('hex').slice(0, 16);
  }

  note(what: string): void {
    const line = `${new Date(this.nowMs).toISOString().slice(11, 23)} ${what}`;
    this.trace.update(line);
    this.onTrace?.(line);
  }

  /** Time stands still until the promise that `run` gives has ended, so that must not wait for another event. */
  after(delayMs: number, title: string | undefined, run: () => unknown): void {
    const atMs = this.nowMs + delayMs;
    this.events.splice(this.events.findLastIndex((event) => event.atMs > atMs) + 1, 0, { atMs, title, run });
  }

  /** Runs events until none is left. */
  async run(): Promise<void> {
    using cleanUp = new DisposableStack();
    cleanUp.use(this.takeOverIntervals());
    for (await quiet(); this.events.length > 0; await quiet()) {
      const event = this.events.pop()!;
      this.nowMs = Math.max(this.nowMs, event.atMs);
      if (event.title) this.note(event.title);
      await event.run();
    }
  }

  /** The engine counts its deadlines with `setInterval`. */
  private takeOverIntervals(): Disposable {
    const real = { setInterval, clearInterval };
    const running = new Set<Event>();
    Object.assign(globalThis, {
      setInterval: (run: () => void, everyMs: number): Event => {
        const step = (): void =>
          this.after(Math.ceil(everyMs), undefined, () => running.has(interval) && (step(), run()));
        const interval = { atMs: this.nowMs, run };
        running.add(interval);
        step();
        return interval;
      },
      clearInterval: (interval: Event) => running.delete(interval) || real.clearInterval(interval as never),
    });
    return { [Symbol.dispose]: () => Object.assign(globalThis, real) };
  }
}

/** Lets every instance run on until it waits for an event. */
async function quiet(): Promise<void> {
  do await nextTurn();
  while (process.getActiveResourcesInfo().includes('Immediate'));
}

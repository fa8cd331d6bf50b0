import { setImmediate as nextTurn } from 'node:timers/promises';
import { waitAtMost } from './deadline.js';

/** The most that a flush waits for those before it, so that a slow one holds up nobody. */
const MAX_HOLD_MS = 5;

/**
 * Gathers what requests ask for under one key, and does it in one go. With nothing under way it gathers for one
 * turn of the event loop. Under load it gathers until the flushes before it end, so batches grow with the load.
 */
export class Coalescer<Item> {
  private waiting = new Map<string, { items: Item[]; done: Promise<void> }>();
  private gathering?: Promise<void>;
  private flushing?: Promise<unknown>;

  constructor(private readonly flush: (items: Item[]) => Promise<void>) {}

  /** Ends, or fails, with the flush that takes `item`. */
  add(key: string, item: Item): Promise<void> {
    let group = this.waiting.get(key);
    if (!group) {
      const items: Item[] = [];
      this.gathering ??= this.gather();
      group = { items, done: this.gathering.then(() => this.flush(items)) };
      this.waiting.set(key, group);
    }
    group.items.push(item);
    return group.done;
  }

  private async gather(): Promise<void> {
    await this.flushing;
    await nextTurn();
    const flushes = Promise.allSettled([...this.waiting.values()].map(({ done }) => done));
    this.flushing = waitAtMost(flushes, MAX_HOLD_MS);
    this.gathering = undefined;
    // V8 links a cleared map's old table to its new one, which would keep every batch alive until a full collection.
    this.waiting = new Map();
  }
}

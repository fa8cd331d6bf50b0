import { setImmediate as nextTurn } from 'node:timers/promises';

/** Gathers what requests ask for under one key in one turn of the event loop, and does it in one go. */
export class Coalescer<Item> {
  private readonly waiting = new Map<string, { items: Item[]; done: Promise<void> }>();
  private turn?: Promise<void>;

  constructor(private readonly flush: (items: Item[]) => Promise<void>) {}

  /** Ends, or fails, with the flush that takes `item`. */
  add(key: string, item: Item): Promise<void> {
    let group = this.waiting.get(key);
    if (!group) {
      this.turn ??= nextTurn().then(() => {
        this.turn = undefined;
        this.waiting.clear();
      });
      const items: Item[] = [];
      group = { items, done: this.turn.then(() => this.flush(items)) };
      this.waiting.set(key, group);
    }
    group.items.push(item);
    return group.done;
  }
}

import { hash } from 'node:crypto';

/** Seeded chance (xorshift). Each name gives a stream of its own. */
export class Random {
  private state: number;

  constructor(...name: (string | number)[]) {
    this.state = hash('sha256', JSON.stringify(name), 'buffer').readInt32BE() || 1;
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 0) / 2 ** 32;
  }

  /** Both ends are included. */
  whole(min: number, max: number): number {
    return min + Math.floor(this.next() * (max - min + 1));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.whole(0, items.length - 1)]!;
  }

  shuffled<T>(items: readonly T[]): T[] {
    return sortedBy(items, () => this.next());
  }

  /** Moves most items a little, and one in ten anywhere. */
  disordered<T>(items: readonly T[]): T[] {
    return sortedBy(items, (index) =>
      this.chance(0.1) ? this.next() : index / items.length + this.next() / 10,
    );
  }
}

function sortedBy<T>(items: readonly T[], placeOf: (index: number) => number): T[] {
  return items
    .map((item, index) => ({ item, place: placeOf(index) }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

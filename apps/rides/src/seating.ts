import { MinHeap } from './min-heap.js';
import { Shortlists, type Measured } from './shortlists.js';
import { NOBODY, type Side } from './side.js';

const FIRST_LIST_LENGTH = 16;
const LATER_LIST_LENGTH = 32;

/**
 * The Hungarian method's step from one side, by shortest augmenting paths over shortlists. It keeps two things true: no
 * pair's prices add up to less than `reward` minus its metres, and those of partners add up to just that. The excess is
 * a pair's slack, and the length of a path is the slack along it. A seeker's price only falls, and another's only rises.
 */
export class Seating {
  private readonly shortlists: Shortlists;
  private pathSteps = 0;

  /** Holds others by the length of the path to them, and `~seeker` by where its shortlist stops being enough. */
  private readonly queue = new MinHeap();
  /** By other: the shortest path so far, and its last seeker. */
  private readonly lengths: Float64Array;
  private readonly cameFrom: Int32Array;
  /** By seeker: add another's total of metres and price to this, for the length of a path to that other. */
  private readonly bases: Float64Array;
  private reached: number[] = [];
  /** Others whose lengths are final, in that order, and how many of their partners have been looked from. */
  private passed: number[] = [];
  private followed = 0;
  private readonly isFollowed: Uint8Array;
  /** The seekers whose shortlists this search has renewed, and whether they now leave out those followed. */
  private readonly renewed = new Map<number, boolean>();
  private radius = 0;
  /** The best path so far ends where seeker `last` takes `free`, which may be nobody. */
  private shortest = Infinity;
  private last = NOBODY;
  private free = NOBODY;

  constructor(
    private readonly seekers: Side,
    private readonly others: Side,
    private readonly reward: number,
    measured: Measured,
  ) {
    this.shortlists = new Shortlists(seekers, others, measured);
    this.lengths = new Float64Array(others.size).fill(Infinity);
    this.cameFrom = new Int32Array(others.size);
    this.isFollowed = new Uint8Array(others.size);
    this.bases = new Float64Array(seekers.size);
  }

  get steps(): number {
    return this.pathSteps + this.shortlists.steps;
  }

  /** Gives a seeker its first price: the least that leaves no pair with negative slack. */
  admit(seeker: number): void {
    this.seekers.prices[seeker] = Math.max(0, this.reward - this.shortlists.renew(seeker, FIRST_LIST_LENGTH));
  }

  /** Afterwards the seeker has a partner or a price of 0, and so has everyone who had before. */
  seat(start: number): void {
    const { seekers } = this;
    if (seekers.partners[start] !== NOBODY || seekers.prices[start] === 0) return;
    this.bases[start] = seekers.prices[start]! - this.reward;
    for (let seeker = start; seeker !== NOBODY; seeker = this.nextSeeker()) this.lookFrom(seeker);
    this.reprice(start);
    this.swapAlongPath(start);
    this.forgetSearch();
  }

  private lookFrom(seeker: number): void {
    const { shortlists, lengths, radius } = this;
    const { prices, partners } = this.others;
    const base = this.bases[seeker]!;
    if (base + this.reward < this.shortest) this.endAt(seeker, NOBODY, base + this.reward);
    if (!shortlists.lists[seeker]) shortlists.renew(seeker, FIRST_LIST_LENGTH);
    const list = shortlists.lists[seeker]!;
    this.pathSteps += list.length / 2;
    for (let at = 0; at < list.length; at += 2) {
      const other = list[at]!;
      const length = base + list[at + 1]! + prices[other]!;
      if (length >= lengths[other]! || length >= this.shortest) continue;
      if (partners[other] === NOBODY) {
        this.endAt(seeker, other, length);
        continue;
      }
      if (lengths[other] === Infinity) this.reached.push(other);
      lengths[other] = length;
      this.cameFrom[other] = seeker;
      if (length === radius) this.passed.push(other);
      else this.queue.push(other, length);
    }
    // Lengths are whole, so the half puts a new search after all listed paths that are as short.
    const offList = base + shortlists.limits[seeker]!;
    if (offList < this.shortest) this.queue.push(~seeker, Math.max(radius, offList) + 0.5);
  }

  private endAt(last: number, free: number, length: number): void {
    this.last = last;
    this.free = free;
    this.shortest = length;
  }

  /** Nobody, once no path can be shorter than the best. */
  private nextSeeker(): number {
    const { queue, passed } = this;
    if (this.shortest <= this.radius) return NOBODY;
    while (this.followed === passed.length) {
      if (queue.leastKey >= this.shortest) return NOBODY;
      this.radius = Math.floor(queue.leastKey);
      const item = queue.pop();
      if (item < 0) return this.renew(~item);
      if (this.lengths[item] === this.radius) passed.push(item);
    }
    const other = passed[this.followed++]!;
    this.isFollowed[other] = 1;
    const seeker = this.others.partners[other]!;
    this.bases[seeker] = this.radius + this.seekers.prices[seeker]! - this.reward;
    return seeker;
  }

  /** A long search renews a list again and again, and would list the same crowd each time. */
  private renew(seeker: number): number {
    const isAgain = this.renewed.has(seeker);
    this.renewed.set(seeker, isAgain);
    const allUpTo = this.radius - this.bases[seeker]!;
    this.shortlists.renew(seeker, LATER_LIST_LENGTH, allUpTo, isAgain ? this.isFollowed : undefined);
    return seeker;
  }

  /** Takes all slack out of the best path. */
  private reprice(start: number): void {
    const { seekers, others, lengths, shortest } = this;
    seekers.prices[start]! -= shortest;
    for (const other of this.passed) {
      others.prices[other]! += shortest - lengths[other]!;
      seekers.prices[others.partners[other]!]! -= shortest - lengths[other]!;
    }
  }

  private swapAlongPath(start: number): void {
    const { seekers, others } = this;
    for (let { last: seeker, free: taken } = this; ;) {
      const given = seekers.partners[seeker]!;
      seekers.partners[seeker] = taken;
      if (taken !== NOBODY) others.partners[taken] = seeker;
      if (seeker === start) return;
      seeker = this.cameFrom[given]!;
      taken = given;
    }
  }

  private forgetSearch(): void {
    for (const other of this.reached) {
      this.lengths[other] = Infinity;
      this.isFollowed[other] = 0;
    }
    for (const [seeker, isPartial] of this.renewed) if (isPartial) this.shortlists.lists[seeker] = undefined;
    this.renewed.clear();
    this.reached = [];
    this.passed = [];
    this.followed = this.radius = this.queue.size = 0;
    this.shortest = Infinity;
  }
}

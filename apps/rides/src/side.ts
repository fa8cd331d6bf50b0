import { Box, length, type Axes } from './box.js';
import { EARTH_MEAN_RADIUS_METRES, type Vector } from './geo.js';
import { MinHeap } from './min-heap.js';

export const NOBODY = -1;

const LEAF_SIZE = 32;
/** Boxes are fitted to the prices again once searches have cost a few times as much as that does. */
const STEPS_PER_FIT = 200;
const STEPS_PER_BOX = 8;
/** Far more than the error of the floating-point sums, so that a bound never hides a member. */
const MARGIN_METRES = 0.001;
/** An arc is longer than its chord by at least this times the chord's cube. */
const BULGE = 1 / (24 * EARTH_MEAN_RADIUS_METRES ** 2);

/** The riders or the taxis, in a k-d tree that finds those with the least distance plus price. */
export class Side {
  readonly size: number;
  /** Who is at each place. Neighbours on the ground are mostly neighbours here. */
  readonly members: Int32Array;
  /** By place, in whole metres. After lowering any, call `fit` before a search. */
  readonly prices: Float64Array;
  /** By place, a place on the other side. */
  readonly partners: Int32Array;
  /** The last search found the first `foundCount` of these places. */
  readonly found: Int32Array;
  foundCount = 0;
  /** The work of all searches so far. */
  steps = 0;
  private readonly axes: Axes;
  private readonly cheapest = new MinHeap();
  private readonly root: Box;
  private readonly boxes: Box[] = [];
  private readonly pending: Box[] = [];
  private readonly pendingTotals = new Float64Array(64);
  private stepsAtNextFit = -1;
  /** Seeded, since the same round must give the same matches. */
  private dice = 1;

  /** `members` are places in `vectors`, at least one. */
  constructor(
    private readonly vectors: Vector[],
    members: ArrayLike<number>,
    readonly reachMetres: number,
  ) {
    this.size = members.length;
    this.members = Int32Array.from(members);
    this.prices = new Float64Array(members.length);
    this.partners = new Int32Array(members.length).fill(NOBODY);
    this.found = new Int32Array(members.length);
    this.axes = [this.prices.slice(), this.prices.slice(), this.prices.slice()];
    for (let at = 0; at < members.length; at++) {
      for (let axis = 0; axis < 3; axis++)
        this.axes[axis]![at] = vectors[members[at]!]![axis]! * EARTH_MEAN_RADIUS_METRES;
    }
    this.root = this.split(0, members.length);
  }

  vectorAt(place: number): Vector {
    return this.vectors[this.members[place]!]!;
  }

  /** An even sample. */
  halved(): Side {
    const members = this.members.filter((_, place) => place % 2 === 0);
    return new Side(this.vectors, members, this.reachMetres);
  }

  fit(): void {
    for (const box of this.boxes) box.fit(this.axes, this.prices);
    this.stepsAtNextFit = this.steps + STEPS_PER_FIT * this.size;
  }

  /**
   * Finds the places within reach whose totals of metres and price are up to `allUpTo`, and the `count` cheapest beyond.
   * Gives a total that no other place is under. Of equal totals it prefers free places and then draws lots, so that a
   * crowd does not all want the same few. Its metres may be a little short, but are never long.
   */
  search(from: Vector, count: number, allUpTo = -1, isHidden?: Uint8Array): number {
    if (this.steps > this.stepsAtNextFit) this.fit();
    const x = from[0] * EARTH_MEAN_RADIUS_METRES;
    const y = from[1] * EARTH_MEAN_RADIUS_METRES;
    const z = from[2] * EARTH_MEAN_RADIUS_METRES;
    const { found, cheapest, prices, partners, pending, pendingTotals } = this;
    const [xs, ys, zs] = this.axes;
    const reach = this.reachMetres + 0.5 + MARGIN_METRES;
    let { dice, steps } = this;
    let worst = Infinity;
    let cutoff = Infinity;
    let foundCount = 0;
    cheapest.size = 0;
    pending[0] = this.root;
    pendingTotals[0] = 0;
    for (let top = 0; top >= 0; top--) {
      if (pendingTotals[top]! >= cutoff) continue;
      const { low, high, first, end } = pending[top]!;
      if (low && high) {
        const lowTotal = low.leastTotal(x, y, z, reach);
        const highTotal = high.leastTotal(x, y, z, reach);
        const lowAt = Number(lowTotal < highTotal);
        pending[top + lowAt] = low;
        pendingTotals[top + lowAt] = lowTotal;
        pending[top + 1 - lowAt] = high;
        pendingTotals[top + 1 - lowAt] = highTotal;
        top += 2;
        steps += STEPS_PER_BOX;
        continue;
      }
      steps += end - first;
      for (let at = first; at < end; at++) {
        if (isHidden?.[at] === 1) continue;
        const chord = length(xs[at]! - x, ys[at]! - y, zs[at]! - z);
        if (chord + prices[at]! >= cutoff || chord > reach) continue;
        const metres = Math.floor(chord + chord * chord * chord * BULGE + (0.5 - MARGIN_METRES));
        if (metres + prices[at]! <= allUpTo) {
          found[foundCount++] = at;
          continue;
        }
        dice = (Math.imul(dice, 1_664_525) + 1_013_904_223) | 0;
        const rank = metres + prices[at]! + (partners[at] === NOBODY ? 0 : 0.5) + (dice >>> 23) / 1024;
        if (rank >= worst) continue;
        if (cheapest.size < count) cheapest.push(at, -rank);
        else cheapest.replaceLeast(at, -rank);
        if (cheapest.size < count) continue;
        worst = -cheapest.leastKey;
        cutoff = Math.floor(worst) + 0.5 + MARGIN_METRES;
      }
    }
    for (let at = 0; at < cheapest.size; at++) found[foundCount++] = cheapest.itemAt(at);
    this.foundCount = foundCount;
    this.dice = dice;
    this.steps = steps;
    return Math.floor(worst);
  }

  /** The ordering goes on below the leaves, down to pairs of neighbours, so that `halved` takes one of each. */
  private split(first: number, end: number, isKept = true): Box {
    const box = new Box(first, end, this.axes);
    if (isKept) this.boxes.push(box);
    if (end - first <= 2) return box;
    const middle = first + 2 * ((end - first + 2) >> 2);
    this.partition(this.axes[box.widestAxis]!, first, end - 1, middle);
    const isBranch = end - first > LEAF_SIZE;
    const low = this.split(first, middle, isBranch);
    const high = this.split(middle, end, isBranch);
    if (isBranch) [box.low, box.high] = [low, high];
    return box;
  }

  /** Hoare's selection: no value before `middle` ends up above one from there on. */
  private partition(values: Float64Array, first: number, last: number, middle: number): void {
    while (first < last) {
      const pivot = values[middle]!;
      let low = first;
      let high = last;
      while (low <= high) {
        while (values[low]! < pivot) low++;
        while (values[high]! > pivot) high--;
        if (low > high) break;
        swap(this.members, low, high);
        for (const axis of this.axes) swap(axis, low, high);
        low++;
        high--;
      }
      if (high < middle) first = low;
      if (middle < low) last = high;
    }
  }
}

function swap(values: Int32Array | Float64Array, a: number, b: number): void {
  const kept = values[a]!;
  values[a] = values[b]!;
  values[b] = kept;
}

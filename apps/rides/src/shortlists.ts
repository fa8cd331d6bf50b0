import { metresBetween } from './geo.js';
import type { Side } from './side.js';

/** Listing a pair takes about as long as this many of a search's steps. Counting it also bounds the memory. */
const STEPS_PER_LISTED_PAIR = 20;

/** Member → member of the other side → metres, in the place of the great circle. Infinity says that there is no road. */
export type KnownMetres = Map<number, Map<number, number>>;

export interface Measured {
  known?: KnownMetres;
  /** Allows only the pairs in `known`. */
  onlyKnown?: boolean;
}

/** For each seeker, the others that were cheapest when it last looked. Their prices must only rise meanwhile. */
export class Shortlists {
  /** By seeker: a place on the other side, the metres to it, another place, and so on. */
  readonly lists: (Int32Array | undefined)[];
  /** By seeker: nobody off its list has a lower total of metres and price. */
  readonly limits: Float64Array;
  private listingSteps = 0;
  private readonly draft: Int32Array;
  private readonly placeOf?: Map<number, number>;

  constructor(
    private readonly seekers: Side,
    private readonly others: Side,
    private readonly measured: Measured,
  ) {
    this.lists = Array.from(seekers.members, () => undefined);
    this.limits = new Float64Array(seekers.size).fill(Infinity);
    this.draft = new Int32Array(2 * others.size);
    if (measured.known)
      this.placeOf = new Map(Array.from(others.members, (member, place) => [member, place]));
    others.fit();
  }

  get steps(): number {
    return this.listingSteps + this.others.steps;
  }

  /**
   * Lists everyone with a total up to `allUpTo`, and `count` more. Gives a total that nobody is under. Neither that nor
   * the limit holds for the hidden.
   */
  renew(seeker: number, count: number, allUpTo = -1, isHidden?: Uint8Array): number {
    const { others, draft } = this;
    const known = this.measured.known?.get(this.seekers.members[seeker]!);
    let length = 0;
    if (!this.measured.onlyKnown) {
      const from = this.seekers.vectorAt(seeker);
      this.limits[seeker] = others.search(from, count, allUpTo, isHidden);
      for (let at = 0; at < others.foundCount; at++) {
        const place = others.found[at]!;
        const metres = metresBetween(from, others.vectorAt(place));
        if (metres > others.reachMetres || known?.has(others.members[place]!)) continue;
        draft[length++] = place;
        draft[length++] = metres;
      }
    }
    // These are always listed, so the limit holds even where a road is said to be shorter than its great circle.
    for (const [member, metres] of known ?? []) {
      const place = this.placeOf!.get(member);
      if (place === undefined || metres > others.reachMetres) continue;
      draft[length++] = place;
      draft[length++] = metres;
    }
    this.lists[seeker] = draft.slice(0, length);
    this.listingSteps += (STEPS_PER_LISTED_PAIR * length) / 2;

    let least = this.limits[seeker]!;
    for (let at = 0; at < length; at += 2)
      least = Math.min(least, draft[at + 1]! + others.prices[draft[at]!]!);
    return least;
  }
}

import { districtsOf } from './districts.js';
import { metresBetween, vectorOf, type Point, type Vector } from './geo.js';
import { match } from './matching.js';
import type { Measured } from './shortlists.js';
import { NOBODY, Side } from './side.js';

export interface Limits {
  /** A district with up to so many pairs is matched whole, whatever that takes. */
  pairs: number;
  /** A larger one may take so many steps for each member. If it needs more, it is served in turns of `pairs`. */
  stepsEach: number;
}

/** 3,000 by 3,000. A city of 20,000 by 20,000 takes about half these steps, and a crowd of 5,000 at one gate more. */
export const LIMITS: Limits = { pairs: 9_000_000, stepsEach: 8000 };

/** Places in a problem's lists. */
export type Pair = [rider: number, taxi: number];

/** `known` is by rider, and then by taxi. */
export interface Problem extends Measured {
  /** The longest wait first. */
  riders: Point[];
  taxis: Point[];
  maxPickupMetres: number;
  /** How many of each rider's nearest taxis to list, by the great circle. */
  nearestCount?: number;
}

export interface Solution {
  /** In the order of the riders. */
  pairs: Pair[];
  /** Within the pickup distance, rider by rider. */
  nearest: Pair[];
}

/** Serves the most riders, and of those assignments takes the least total pickup distance. */
export function assign(problem: Problem, limits = LIMITS): Solution {
  const { maxPickupMetres, known, onlyKnown, nearestCount = 0 } = problem;
  const [riderVectors, taxiVectors] = [problem.riders.map(vectorOf), problem.taxis.map(vectorOf)];
  const taxiOf = new Int32Array(riderVectors.length).fill(NOBODY);
  const nearest: Pair[] = [];

  /** Gives the taxis that stay free, or undefined if the steps ran out. */
  const serve = (waiting: number[], free: number[], maxStepsEach?: number): number[] | undefined => {
    const riders = new Side(riderVectors, waiting, maxPickupMetres);
    const taxis = new Side(taxiVectors, free, maxPickupMetres);
    if (!match(riders, taxis, { known, onlyKnown }, maxStepsEach)) return undefined;
    for (const [place, partner] of riders.partners.entries()) {
      if (partner !== NOBODY) taxiOf[riders.members[place]!] = taxis.members[partner]!;
    }
    if (nearestCount > 0) {
      const unpriced = new Side(taxiVectors, free, maxPickupMetres);
      for (const rider of waiting) {
        for (const taxi of nearestTo(riderVectors[rider]!, unpriced, nearestCount))
          nearest.push([rider, taxi]);
      }
    }
    return [...taxis.members.filter((_, place) => taxis.partners[place] === NOBODY)];
  };

  for (const { riders: waiting, taxis } of districtsOf(riderVectors, taxiVectors, maxPickupMetres)) {
    if (waiting.length * taxis.length > limits.pairs && serve(waiting, taxis, limits.stepsEach)) continue;
    for (let free = taxis; waiting.length > 0 && free.length > 0;)
      free = serve(waiting.splice(0, Math.ceil(limits.pairs / free.length)), free)!;
  }
  if (!known) favourLongestWaits(problem.riders, taxiOf);
  return {
    pairs: [...taxiOf.entries()].filter(([, taxi]) => taxi !== NOBODY),
    nearest: nearest.sort(([a], [b]) => a - b),
  };
}

function nearestTo(from: Vector, side: Side, count: number): number[] {
  side.search(from, count);
  return Array.from(side.found.subarray(0, side.foundCount), (place) => ({
    member: side.members[place]!,
    metres: metresBetween(from, side.vectorAt(place)),
  }))
    .filter(({ metres }) => metres <= side.reachMetres)
    .sort((a, b) => a.metres - b.metres || a.member - b.member)
    .map(({ member }) => member);
}

/** Riders at the very same point cost the same, so the taxis that come there go to the first of them. */
function favourLongestWaits(riders: Point[], taxiOf: Int32Array): void {
  for (const together of Map.groupBy(riders.keys(), (rider) => riders[rider]!.join()).values()) {
    const taxis = together.map((rider) => taxiOf[rider]!).filter((taxi) => taxi !== NOBODY);
    for (const [at, rider] of together.entries()) taxiOf[rider] = taxis[at] ?? NOBODY;
  }
}

// Proves a round's matches the best by duality, since no dense solver has room for 20,000 by 20,000. The service's
// matcher suggests the prices, but nothing rests on it: wrong prices, like wrong matches, fail the proof.
import { LIMITS, type Pair } from '../../apps/rides/src/assign.js';
import { length } from '../../apps/rides/src/box.js';
import { vectorOf, type Point } from '../../apps/rides/src/geo.js';
import { match, rewardOf } from '../../apps/rides/src/matching.js';
import { Side } from '../../apps/rides/src/side.js';
import { requireEqual, sum } from './figures.js';

export const EARTH_RADIUS_METRES = 6_371_008.8;
export const RADIANS_PER_DEGREE = Math.PI / 180;

export interface Crowd {
  /** The longest wait first, all in one district. */
  riders: Point[];
  taxis: Point[];
  reachMetres: number;
}

/** Gives the number of turns, each of which is the best for the taxis that were left. 1 is the best of all matchings. */
export function proveBest(crowd: Crowd, pairs: Pair[]): number {
  requireEqual('Different taxis', new Set(pairs.map(([, taxi]) => taxi)).size, pairs.length);
  const taxiOf = new Map(pairs);
  const waiting = [...crowd.riders.keys()];
  let free = [...crowd.taxis.keys()];
  if (waiting.length * free.length > LIMITS.pairs && prove(crowd, waiting, free, taxiOf, LIMITS.stepsEach))
    return 1;
  let turns = 0;
  for (; waiting.length > 0 && free.length > 0; turns++) {
    const turn = waiting.splice(0, Math.ceil(LIMITS.pairs / free.length));
    prove(crowd, turn, free, taxiOf, Infinity);
    const taken = new Set(turn.map((rider) => taxiOf.get(rider)));
    free = free.filter((taxi) => !taken.has(taxi));
  }
  return turns;
}

/** Throws unless these riders' matches are the best. Gives false if the matcher ran out of steps. */
function prove(
  crowd: Crowd,
  waiting: number[],
  free: number[],
  taxiOf: Map<number, number>,
  maxStepsEach: number,
): boolean {
  const riders = new Side(crowd.riders.map(vectorOf), waiting, crowd.reachMetres);
  const taxis = new Side(crowd.taxis.map(vectorOf), free, crowd.reachMetres);
  if (!match(riders, taxis, {}, maxStepsEach)) return false;
  const reward = rewardOf(riders, taxis);
  requireEqual(
    'One more rider outweighs all pickups',
    reward > crowd.reachMetres * Math.min(riders.size, taxis.size),
    true,
  );

  // If prices cover the worth of every pair, no matching is worth more than their sum.
  const prices = [...riders.prices, ...taxis.prices];
  requireEqual('Negative prices', prices.filter((price) => price < 0).length, 0);
  requireEqual('Pairs worth more than their prices', countUncovered(crowd, riders, taxis, reward), 0);
  const pickups = waiting.flatMap((rider) =>
    taxiOf.has(rider) ? haversineMetres(crowd.riders[rider]!, crowd.taxis[taxiOf.get(rider)!]!) : [],
  );
  requireEqual('Pickups out of reach', pickups.filter((metres) => metres > crowd.reachMetres).length, 0);
  requireEqual("The matches' worth", pickups.length * reward - sum(pickups), sum(prices));
  return true;
}

function countUncovered(crowd: Crowd, riders: Side, taxis: Side, reward: number): number {
  const along = (axis: number): Float64Array =>
    Float64Array.from(taxis.members, (_, place) => taxis.vectorAt(place)[axis]! * EARTH_RADIUS_METRES);
  const [xs, ys, zs, { prices, members }] = [along(0), along(1), along(2), taxis];
  const uncoveredOf = (rider: number, place: number): number => {
    const x = riders.vectorAt(place)[0] * EARTH_RADIUS_METRES;
    const y = riders.vectorAt(place)[1] * EARTH_RADIUS_METRES;
    const z = riders.vectorAt(place)[2] * EARTH_RADIUS_METRES;
    const leastTotal = reward - riders.prices[place]!;
    let uncovered = 0;
    for (let at = 0; at < prices.length; at++) {
      // The chord is never longer than the great circle, and rules out most pairs for far less.
      const chord = length(xs[at]! - x, ys[at]! - y, zs[at]! - z);
      if (chord + prices[at]! > leastTotal - 0.499 || chord > crowd.reachMetres + 1) continue;
      const metres = haversineMetres(crowd.riders[rider]!, crowd.taxis[members[at]!]!);
      if (metres <= crowd.reachMetres && metres + prices[at]! < leastTotal) uncovered++;
    }
    return uncovered;
  };
  return sum(Array.from(riders.members, uncoveredOf));
}

function haversineMetres([latA, lngA]: Point, [latB, lngB]: Point): number {
  const halfSine = (degrees: number): number => Math.sin((degrees * RADIANS_PER_DEGREE) / 2);
  const narrowing = Math.cos(latA * RADIANS_PER_DEGREE) * Math.cos(latB * RADIANS_PER_DEGREE);
  const haversine = halfSine(latA - latB) ** 2 + narrowing * halfSine(lngA - lngB) ** 2;
  return Math.round(2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(haversine)));
}

import { districtsOf } from './districts.js';
import { metresBetween, vectorOf, type Point } from './geo.js';
import { leastCostPairs } from './least-cost.js';

/** 3,000 by 3,000, in two matrices of 72 MB. A larger district is served in turns. */
const MAX_CELLS = 9_000_000;

/** Places in a problem's lists. */
export type Pair = [rider: number, taxi: number];

export interface Problem {
  riders: Point[];
  taxis: Point[];
  maxPickupMetres: number;
  /** Rider → taxi → metres, in the place of the great circle. Infinity says that there is no road. */
  known?: Map<number, Map<number, number>>;
  /** Allows only the pairs in `known`. */
  onlyKnown?: boolean;
  /** How many of each rider's nearest taxis to list. */
  nearestCount?: number;
}

export interface Solution {
  /** In the order of the riders. */
  pairs: Pair[];
  /** Within the pickup distance, rider by rider. */
  nearest: Pair[];
}

/** Serves the most riders, and of those assignments takes the least total pickup distance. */
export function assign(problem: Problem, maxCells = MAX_CELLS): Solution {
  const { maxPickupMetres, known, onlyKnown, nearestCount = 0 } = problem;
  const [riderVectors, taxiVectors] = [problem.riders.map(vectorOf), problem.taxis.map(vectorOf)];
  const solution: Solution = { pairs: [], nearest: [] };

  const pickupsOf = (rider: number, free: number[]): Float64Array => {
    const [here, knownHere] = [riderVectors[rider]!, known?.get(rider)];
    const pickups = new Float64Array(free.length);
    for (let at = 0; at < free.length; at++) {
      const taxi = free[at]!;
      const metres = knownHere?.get(taxi) ?? (onlyKnown ? Infinity : metresBetween(here, taxiVectors[taxi]!));
      pickups[at] = metres <= maxPickupMetres ? metres : Infinity;
    }
    for (const at of smallest(pickups, nearestCount)) solution.nearest.push([rider, free[at]!]);
    return pickups;
  };

  for (const { riders: waiting, taxis } of districtsOf(riderVectors, taxiVectors, maxPickupMetres)) {
    for (let free = taxis; waiting.length > 0 && free.length > 0;) {
      const turn = waiting.splice(0, Math.ceil(maxCells / free.length));
      const pairs = mostAndNearest(
        turn.map((rider) => pickupsOf(rider, free)),
        maxPickupMetres,
      );
      for (const [row, column] of pairs) solution.pairs.push([turn[row]!, free[column]!]);
      const taken = new Set(pairs.map(([, column]) => column));
      free = free.filter((_, column) => !taken.has(column));
    }
  }
  for (const pairs of [solution.pairs, solution.nearest]) pairs.sort(([a], [b]) => a - b);
  return solution;
}

function mostAndNearest(pickups: Float64Array[], maxPickupMetres: number): Pair[] {
  const [riders, taxis] = [pickups.length, pickups[0]!.length];
  const isFlipped = riders > taxis;
  const [rows, columns] = isFlipped ? [taxis, riders] : [riders, taxis];
  const pairOf = (row: number, column: number): Pair => (isFlipped ? [column, row] : [row, column]);
  // Dearer than all real pickups together, so that serving one more rider always wins.
  const unserved = maxPickupMetres * rows + 1;
  const costs = Array.from({ length: rows }, (_, row) => {
    const line = new Float64Array(columns);
    for (let at = 0; at < columns; at++)
      line[at] = Math.min(unserved, isFlipped ? pickups[at]![row]! : pickups[row]![at]!);
    return line;
  });
  return leastCostPairs(costs)
    .map(([row, column]) => pairOf(row, column))
    .filter(([rider, taxi]) => pickups[rider]![taxi]! < Infinity);
}

/** The places of up to `count` smallest finite values. */
function smallest(values: Float64Array, count: number): number[] {
  if (count === 0) return [];
  const limit = values.toSorted()[count - 1] ?? Infinity;
  const places = [...values.keys()].filter((at) => values[at]! <= limit && values[at]! < Infinity);
  return places.sort((a, b) => values[a]! - values[b]!).slice(0, count);
}

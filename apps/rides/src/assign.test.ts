import fc from 'fast-check';
import { munkres } from 'munkres';
import { expect, test } from 'vitest';
import { bestByBruteForce, METRES_PER_DEGREE } from '@matchday/testing/rides';
import { assign } from './assign.js';
import { metresBetween, vectorOf } from './geo.js';

const metres = (a, b) => metresBetween(vectorOf(a), vectorOf(b));
const north = (distance) => [distance / METRES_PER_DEGREE, 0];
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

test('the assignment equals brute force: the most riders, and then the least distance', () => {
  const point = fc.tuple(fc.nat(40), fc.nat(40)).map(([y, x]) => [39.4 + y / 1000, -0.4 + x / 1000]);
  const points = fc.array(point, { maxLength: 6 });
  fc.assert(
    fc.property(points, points, fc.integer({ min: 1, max: 6000 }), (riders, taxis, maxPickupMetres) => {
      const pickups = riders.map((rider) =>
        taxis.map((taxi) => metres(rider, taxi)).map((each) => (each <= maxPickupMetres ? each : Infinity)),
      );
      const { pairs } = assign({ riders, taxis, maxPickupMetres });
      for (const side of [0, 1]) expect(new Set(pairs.map((pair) => pair[side])).size).toBe(pairs.length);
      expect([pairs.length, sum(pairs.map(([rider, taxi]) => pickups[rider][taxi]))]).toEqual(
        bestByBruteForce(pickups),
      );
    }),
    { seed: 1, numRuns: 1000 },
  );
});

/** Squares of people: a single point, a gate, a town or a country, some apart and some on top of each other. */
const squares = fc.array(
  fc.record({
    count: fc.integer({ min: 1, max: 70 }),
    side: fc.constantFrom(0, 5, 400, 8000, 20_000, 1_500_000),
    north: fc.constantFrom(0, 0, 2000, 9900),
  }),
  { minLength: 1, maxLength: 3 },
);
const crowds = fc.noBias(
  fc.record({
    riders: squares,
    taxis: squares,
    centre: fc.constantFrom([39.47, -0.36], [0, 180], [-80, 20]),
    maxPickupMetres: fc.constantFrom(150, 2000, 10_000, 1_000_000),
    roads: fc.constantFrom('none', 'none', 'some', 'only'),
    seed: fc.integer({ min: 1, max: 1_000_000 }),
  }),
);

function problemOf({ centre, maxPickupMetres, roads, seed, ...sides }) {
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const scatter = ({ count, side, north }) =>
    Array.from({ length: count }, () =>
      [north, 0].map((offset, axis) => centre[axis] + (offset + (random() - 0.5) * side) / METRES_PER_DEGREE),
    );
  const [riders, taxis] = [sides.riders.flatMap(scatter), sides.taxis.flatMap(scatter)];
  if (roads === 'none') return { riders, taxis, maxPickupMetres };
  // Some roads are missing, and some are said to be shorter than the great circle.
  const road = (from, to) => (random() < 0.1 ? Infinity : Math.round(metres(from, to) * (0.8 + random())));
  const roadsFrom = (from) =>
    new Map(taxis.flatMap((to, taxi) => (random() < 0.2 ? [[taxi, road(from, to)]] : [])));
  const known = new Map(riders.map((from, rider) => [rider, roadsFrom(from)]));
  return { riders, taxis, maxPickupMetres, known, onlyKnown: roads === 'only' };
}

function pickupsOf({ riders, taxis, maxPickupMetres, known, onlyKnown }) {
  return riders.map((from, rider) =>
    taxis
      .map((to, taxi) => known?.get(rider).get(taxi) ?? (onlyKnown ? Infinity : metres(from, to)))
      .map((each) => (each <= maxPickupMetres ? each : Infinity)),
  );
}

test("crowds of every shape get the totals of the munkres library's assignment", () => {
  fc.assert(
    fc.property(crowds, (crowd) => {
      const problem = problemOf(crowd);
      const pickups = pickupsOf(problem);
      const metresOf = (pairs) => pairs.map(([rider, taxi]) => pickups[rider][taxi]);
      const best = metresOf(munkres(pickups.map((row) => row.map((each) => Math.min(each, 1e9)))));
      const served = best.filter(Number.isFinite);
      const { pairs } = assign(problem);
      expect(new Set(pairs.map(([, taxi]) => taxi)).size).toBe(pairs.length);
      expect([pairs.length, sum(metresOf(pairs))]).toEqual([served.length, sum(served)]);
    }),
    { seed: 1, numRuns: 150, endOnFailure: true },
  );
});

test("each rider's nearest taxis within reach are listed, the nearest first", () => {
  fc.assert(
    fc.property(crowds, (crowd) => {
      const problem = problemOf({ ...crowd, roads: 'none' });
      const pickups = pickupsOf(problem);
      const { nearest } = assign({ ...problem, nearestCount: 3 });
      expect(nearest.map(([rider, taxi]) => [rider, pickups[rider][taxi]])).toEqual(
        pickups.flatMap((row, rider) =>
          row
            .filter(Number.isFinite)
            .sort((a, b) => a - b)
            .slice(0, 3)
            .map((each) => [rider, each]),
        ),
      );
    }),
    { seed: 1, numRuns: 20, endOnFailure: true },
  );
});

test('of the riders at one point, the longest waits are served', () => {
  const problem = { riders: Array(50).fill(north(0)), taxis: [10, 20, 30].map(north), maxPickupMetres: 100 };
  expect(assign(problem).pairs.map(([rider]) => rider)).toEqual([0, 1, 2]);
});

test('a large crowd is matched whole if the steps allow, and else in turns, the first riders first', () => {
  const problem = {
    riders: [0, 90_000, 10, 22, 30].map(north),
    taxis: [30, 21, 11].map(north),
    maxPickupMetres: 100,
  };
  expect(assign(problem, { pairs: 3, stepsEach: 1 }).pairs).toEqual([
    [0, 2],
    [2, 1],
    [3, 0],
  ]);
  expect(assign(problem, { pairs: 3, stepsEach: 1000 }).pairs.map(([rider]) => rider)).toEqual([2, 3, 4]);
});

test("crowds out of each other's reach are each matched exactly, though together they are too large", () => {
  // In turns, the first rider of each stand would take the taxi that the second needs.
  const stands = [0, 50_000, 100_000];
  const at = (...offsets) => offsets.flatMap((offset) => stands.map((stand) => north(stand + offset)));
  const problem = { riders: at(0, 100), taxis: at(-70, 40), maxPickupMetres: 100 };
  expect(assign(problem, { pairs: 4, stepsEach: 1 }).pairs).toEqual(
    [0, 1, 2, 3, 4, 5].map((place) => [place, place]),
  );
});

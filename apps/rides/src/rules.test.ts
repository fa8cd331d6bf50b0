import fc from 'fast-check';
import { munkres } from 'munkres';
import { expect, test } from 'vitest';
import { bestByBruteForce, METRES_PER_DEGREE } from '@matchday/testing/rides';
import { assign } from './assign.js';
import { DEFAULT_TARIFF, fare, surgeMultiplier } from './fares.js';
import { metresBetween, vectorOf } from './geo.js';
import { leastCostPairs } from './least-cost.js';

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

test.each([
  [120, 120],
  [119, 120],
  [30, 120],
  [10, 120],
])('auction prices leave the least cost of %i rows by %i columns as it is', (rows, columns) => {
  const cell = fc.noBias(fc.oneof(fc.nat(20), fc.nat(1_000_000), fc.constant(3_000_000_001)));
  const cells = fc.sample(cell, { seed: rows, numRuns: rows * columns });
  const matrix = () =>
    Array.from({ length: rows }, (_, row) =>
      Float64Array.from(
        cells.slice(row * columns, (row + 1) * columns),
        (each, column) => each + column ** 3,
      ),
    );
  const original = matrix();
  const costOf = (pairs) => [pairs.length, sum(pairs.map(([row, column]) => original[row][column]))];
  expect(costOf(leastCostPairs(matrix()))).toEqual(costOf(munkres(original)));
});

test('a crowd too large for one matrix is served in turns, the first riders first', () => {
  const problem = {
    riders: [0, 90_000, 10, 22, 30].map(north),
    taxis: [30, 21, 11].map(north),
    maxPickupMetres: 100,
  };
  expect(assign(problem, 3).pairs).toEqual([
    [0, 2],
    [2, 1],
    [3, 0],
  ]);
  expect(assign(problem).pairs.map(([rider]) => rider)).toEqual([2, 3, 4]);
});

test("crowds out of each other's reach are each matched exactly, though together they are too large", () => {
  // In turns, the first rider of each stand would take the taxi that the second needs.
  const stands = [0, 50_000, 100_000];
  const at = (...offsets) => offsets.flatMap((offset) => stands.map((stand) => north(stand + offset)));
  expect(assign({ riders: at(0, 100), taxis: at(-70, 40), maxPickupMetres: 100 }, 4).pairs).toEqual(
    [0, 1, 2, 3, 4, 5].map((place) => [place, place]),
  );
});

test.each([
  [[0, 0], [0, 0], 0],
  [[0, 0], [90, 0], 10_007_557],
  [[0, 179.9995], [0, -179.9995], 111],
  [[60, 10], [60, 10.01], 556],
  [[12, 34], [-12, -146], 20_015_114],
])('the great circle from %j to %j is %i m', (from, to, expected) => {
  expect(metres(from, to)).toBe(expected);
});

test.each([
  [DEFAULT_TARIFF, 0, 1, 4],
  [DEFAULT_TARIFF, 2500, 1, 4],
  [DEFAULT_TARIFF, 3500, 1, 5.09],
  [DEFAULT_TARIFF, 3000, 1, 4.55],
  [DEFAULT_TARIFF, 12_500, 1.33, 19.82],
  [{ baseFare: 1.005, kmFare: 0 }, 9000, 1, 1.01],
])('the fare at %j for %i m, times %d, is %d', (tariff, totalMetres, multiplier, expected) => {
  expect(fare(tariff, totalMetres, multiplier)).toBe(expected);
});

test.each([
  [0, 0, 1],
  [1, 5, 1],
  [4, 3, 1.33],
  [10, 3, 3],
  [1, 0, 3],
])('%i riders and %i taxis give a surge of %d', (riders, taxis, expected) => {
  expect(surgeMultiplier(riders, taxis, 3)).toBe(expected);
});

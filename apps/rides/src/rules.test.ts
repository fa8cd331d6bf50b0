import { expect, test } from 'vitest';
import { DEFAULT_TARIFF, fare, surgeMultiplier } from './fares.js';
import { metresBetween, vectorOf } from './geo.js';

const metres = (a, b) => metresBetween(vectorOf(a), vectorOf(b));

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

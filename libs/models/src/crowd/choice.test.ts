import { expect, test } from 'vitest';
import { isCrowdDespite, isPlainlyCrowd } from './choice.js';

test.each([
  // density, its sureness, boxes, suspected figures
  ['a blurred crowd that the detector cannot see', 274, 0.91, 0, 0, 'density alone'],
  ['an odd-looking crowd that the detector suspects', 80, 0.7, 2, 40, 'density'],
  ['a group of which boxes miss many', 18, 1, 11, 40, 'density'],
  ['a group that boxes find', 14, 1, 13, 40, 'boxes'],
  ['a few people', 6, 1, 3, 30, 'boxes'],
  ['a busy texture in which the detector suspects nobody', 75, 0.98, 0, 0, 'boxes'],
  ['one person on pebbles', 40, 0.2, 1, 30, 'boxes'],
])('%s', (_, people, sureness, boxes, suspected, method) => {
  const density = { people, sureness };
  const afterBoxes = isCrowdDespite({ people: boxes, suspected, tallest: 0.2 }, density)
    ? 'density'
    : 'boxes';
  expect(isPlainlyCrowd(density) ? 'density alone' : afterBoxes).toBe(method);
});

test('a few people close to the camera are left to the boxes, but a crowd behind them is not', () => {
  const closeUp = { people: 9, suspected: 50, tallest: 0.7 };
  expect(isCrowdDespite(closeUp, { people: 16, sureness: 1 })).toBe(false);
  expect(isCrowdDespite(closeUp, { people: 60, sureness: 0.9 })).toBe(true);
});

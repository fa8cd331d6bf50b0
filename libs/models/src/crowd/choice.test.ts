import { expect, test } from 'vitest';
import { isCrowdDespite, isPlainlyCrowd } from './choice.js';

test.each([
  // density, its sureness, boxes, suspected figures
  ['a crowd that the detector cannot see', 300, 1, 0, 0, 'density alone'],
  ['an odd-looking crowd that the detector suspects', 80, 0.7, 2, 40, 'density'],
  ['a group of which boxes miss many', 18, 1, 11, 40, 'density'],
  ['a group that boxes find', 14, 1, 13, 40, 'boxes'],
  ['a few people', 6, 1, 3, 30, 'boxes'],
  ['a herd of cows', 75, 0.9, 0, 0, 'boxes'],
  ['one person on pebbles', 40, 0.2, 1, 30, 'boxes'],
])('%s', (_, people, sureness, boxes, suspected, method) => {
  const density = { people, sureness };
  const afterBoxes = isCrowdDespite({ people: boxes, suspected }, density) ? 'density' : 'boxes';
  expect(isPlainlyCrowd(density) ? 'density alone' : afterBoxes).toBe(method);
});

import sharp from 'sharp';
import { expect, test } from 'vitest';
import { Picture } from './picture.js';
import { isSameScene, sceneOf } from './scene.js';

const far = (background) => ({ left: 612, top: 300, width: 16, height: 40, background });
const person = { left: 128, top: 144, width: 256, height: 504, background: '#606060' };
const hand = { left: 200, top: 300, width: 40, height: 40, background: 'white' };
const personBox = { x: 0.1, y: 0.2, width: 0.2, height: 0.7, score: 1 };
const NOBODY = [];

async function scene(figures, frame = {}) {
  const image = sharp({
    create: { width: 1280, height: 720, channels: 3, background: '#808080', ...frame },
  }).composite(
    figures.map(({ left, top, ...create }) => ({ left, top, input: { create: { ...create, channels: 3 } } })),
  );
  return sceneOf(await Picture.fromFile(await image.jpeg().toBuffer()));
}

test.each([
  ['sensor noise', [], { noise: { type: 'gaussian', mean: 128, sigma: 8 } }, true],
  ['a far figure, on a thousandth of the picture', [far('#404040')], {}, false],
  ['a figure as bright as its ground', [far('#d06060')], {}, false],
  ['another shape of picture', [], { height: 960 }, false],
])('an empty scene and %s', async (_, figures, frame, same) => {
  expect(isSameScene(await scene([]), NOBODY, await scene(figures, frame))).toBe(same);
});

test.each([
  ['moves a hand', [person, hand], true],
  ['leaves', [], false],
  ['is joined by a far figure', [person, far('#404040')], false],
])('a person %s', async (_, figures, same) => {
  expect(isSameScene(await scene([person]), [personBox], await scene(figures))).toBe(same);
});

test('a change too faint to matter in an empty scene is a change in a crowd, and at dusk', async () => {
  const faint = (background) => [{ left: 600, top: 300, width: 60, height: 60, background }];
  const [day, dusk] = [await scene([]), await scene([], { background: '#181818' })];

  expect(isSameScene(day, NOBODY, await scene(faint('#797979')))).toBe(true);
  expect(isSameScene(day, [], await scene(faint('#797979')), 'density')).toBe(false);
  expect(isSameScene(day, [], day, 'density')).toBe(true);
  expect(isSameScene(dusk, NOBODY, await scene(faint('#111111'), { background: '#181818' }))).toBe(false);
});

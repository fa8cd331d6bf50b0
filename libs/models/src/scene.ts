// Tells whether a camera still shows what it showed, at a small part of the cost of asking a model.
import type { Box } from '@matchday/contracts';
import type { HeadCount } from './model.js';
import type { Picture } from './picture.js';

/** A cell is about as wide as the smallest figure that a detector makes out, so no such figure averages away. */
const CELLS_ON_LONG_SIDE = 64;
/** Of 255. Averaging over a cell leaves sensor and JPEG noise below it. */
const LEVELS_OF_NOISE = 10;
/** For a crowd, whose people are smaller than a cell, and the least for a dark scene, where they stand out less. */
const FEWEST_LEVELS = 4;
const LEVELS_PER_BRIGHTNESS = 1 / 8;
/** Somebody who stands still sways a little. Somebody who leaves changes most of their box. */
const SWAYING_SHARE = 0.1;
const HEADER_BYTES = 2;

/** The grid's width and height, then each cell's colour. */
export async function sceneOf(picture: Picture): Promise<Buffer> {
  const { data, width, height } = await picture.rgb(...picture.sizeAt(CELLS_ON_LONG_SIDE));
  return Buffer.concat([Uint8Array.of(width, height), data]);
}

/** Away from the `boxes` of the people counted before, one changed cell is a change: a mean would miss a far figure. */
export function isSameScene(
  before: Buffer,
  boxes: Box[],
  now: Buffer,
  method?: HeadCount['method'],
): boolean {
  const [width = 0, height = 0] = before;
  if (now[0] !== width || now[1] !== height) return false;
  const noise = method === 'density' ? FEWEST_LEVELS : levelsOfNoise(before);
  const changed = new Set<number>();
  for (let at = HEADER_BYTES; at < before.length; at++) {
    if (Math.abs(before[at]! - now[at]!) > noise) changed.add(Math.floor((at - HEADER_BYTES) / 3));
  }
  const places = boxes.map((box) => cellsAround(box, width, height));
  const onlySways = (cells: Set<number>) => cells.intersection(changed).size <= cells.size * SWAYING_SHARE;
  return places.every(onlySways) && changed.values().every((cell) => places.some((cells) => cells.has(cell)));
}

function levelsOfNoise(scene: Buffer): number {
  const levels = scene.subarray(HEADER_BYTES);
  const brightness = levels.reduce((sum, level) => sum + level, 0) / levels.length;
  return Math.min(LEVELS_OF_NOISE, Math.max(FEWEST_LEVELS, brightness * LEVELS_PER_BRIGHTNESS));
}

/** The cells that a box touches, and one more on each side. */
function cellsAround(box: Box, width: number, height: number): Set<number> {
  const span = (start: number, size: number, cells: number): number[] => {
    const first = Math.max(0, Math.floor(start * cells) - 1);
    const end = Math.min(cells, Math.ceil((start + size) * cells) + 1);
    return Array.from({ length: end - first }, (_, index) => first + index);
  };
  const columns = span(box.x, box.width, width);
  return new Set(
    span(box.y, box.height, height).flatMap((row) => columns.map((column) => row * width + column)),
  );
}

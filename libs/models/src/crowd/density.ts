// The density model's input and outputs. tools/train_crowd_head.py writes the model.
import type { InputForm } from '../onnx/description.js';
import type { FloatTensor } from '../onnx/input.js';
import type { Picture } from '../picture.js';
import { sumOf } from './heat.js';

/** The number changes with the weights, since answers are remembered by the model's id. */
export const DENSITY_MODEL = { name: 'crowd-2', graph: 'crowd-density.onnx' };

/** With the pruned backbone, this costs less than the box detector. tools/crowd/views.py trains for the same. */
const LONG_SIDE = 560;
/** Each cell of the map is this many pixels square. */
const CELL_SIDE = 16;
/** A panorama gets as many pixels as a picture of this shape, up to the longest side. */
const WIDEST_USUAL_SHAPE = 16 / 9;
const LONGEST_SIDE = 1600;

/** The graph brightens a dark picture before it normalises it, so it takes plain levels. */
export const PLAIN_LEVELS: Pick<InputForm, 'mean' | 'std'> = { mean: [0, 0, 0], std: [1, 1, 1] };

export interface Density {
  people: number;
  /** The people in each cell, row by row. */
  cells: Float32Array;
  columns: number;
  /** From 0 to 1: whether what it counted looks like people, and not like pebbles or seats. */
  sureness: number;
}

export function sizeForDensity(picture: Picture): [number, number] {
  const shape = Math.max(picture.width / picture.height, picture.height / picture.width);
  const longSide = Math.min(LONGEST_SIDE, LONG_SIDE * Math.sqrt(Math.max(1, shape / WIDEST_USUAL_SHAPE)));
  const inWholeCells = (side: number) => Math.max(1, Math.round(side / CELL_SIDE)) * CELL_SIDE;
  const [width, height] = picture.sizeAt(longSide);
  return [inWholeCells(width), inWholeCells(height)];
}

export function readDensity([map, sureness]: FloatTensor[]): Density {
  const { data: cells, dims } = map!;
  return { people: sumOf(cells), cells, columns: dims.at(-1)!, sureness: sureness!.data[0]! };
}

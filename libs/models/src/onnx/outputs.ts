// From a model's output tensors to people or labels.
import type { Box } from '@matchday/contracts';
import type { Classification, HeadCount } from '../model.js';
import type { DetectorDescription } from './description.js';
import type { FloatTensor } from './input.js';

interface Size {
  width: number;
  height: number;
}

const YOLOX_STRIDES = [8, 16, 32];
const TOP_LABELS = 5;

/** `shown` is the size of the picture inside the model's input. */
export function countPeople(outputs: FloatTensor[], form: DetectorDescription, shown: Size): HeadCount {
  const { size, resize } = form.input;
  const input = resize === 'pad' ? { width: size, height: size } : shown;
  const found = (form.output === 'detr' ? detrPeople : yoloxPeople)(outputs, form, input);
  const kept: Box[] = [];
  for (const box of found.sort((a, b) => b.score - a.score)) {
    // A doubtful figure is enough to say that somebody is there, but too little to add to a count.
    if (kept.length > 0 && box.score < form.count_threshold) break;
    if (kept.every((other) => overlapOf(box, other) <= form.overlap)) kept.push(box);
  }
  return { people: kept.length, boxes: kept.map((box) => asFractions(box, shown)), method: 'boxes' };
}

export function classify(
  outputs: FloatTensor[],
  labels: string[],
  form: 'logits' | 'probabilities',
): Classification {
  const tensor = outputs.find(({ data }) => data.length === labels.length);
  if (!tensor) throw wrongShape(outputs, `one score for each of the ${labels.length} labels`);
  const scores = form === 'logits' ? softmax(tensor.data) : tensor.data;
  const top = labels
    .map((label, index) => ({ label, score: scores[index]! }))
    .sort((a, b) => b.score - a.score)
    .slice(0, TOP_LABELS)
    .map(({ label, score }) => ({ label, score: rounded(score) }));
  return { ...top[0]!, top };
}

/** Each query has a logit for each class, and a centre and size from 0 to 1. */
function detrPeople(outputs: FloatTensor[], form: DetectorDescription, { width, height }: Size): Box[] {
  const boxes = outputs.findLast(({ dims }) => dims.length === 3 && dims[2] === 4);
  const logits = outputs.find(
    (other) => other !== boxes && other.dims.length === 3 && other.dims[1] === boxes?.dims[1],
  );
  const [, queries = 0, classes = 0] = logits?.dims ?? [];
  if (!boxes || !logits || classes <= form.person) {
    throw wrongShape(outputs, "DETR's [1, queries, classes] and [1, queries, 4]");
  }
  const found: Box[] = [];
  for (let query = 0; query < queries; query++) {
    const score = softmax(logits.data.subarray(query * classes, (query + 1) * classes))[form.person]!;
    if (score < form.threshold) continue;
    const [x = 0, y = 0, w = 0, h = 0] = boxes.data.subarray(query * 4);
    found.push(around(x * width, y * height, w * width, h * height, score));
  }
  return found;
}

/** Each cell of each stride's grid has an offset, a log size, an objectness and a score for each class. */
function yoloxPeople(outputs: FloatTensor[], form: DetectorDescription, { width, height }: Size): Box[] {
  const grids = YOLOX_STRIDES.map((stride) => {
    const columns = Math.ceil(width / stride);
    return { stride, columns, cells: columns * Math.ceil(height / stride) };
  });
  const allCells = grids.reduce((sum, { cells }) => sum + cells, 0);
  const tensor = outputs.find(({ dims }) => dims[1] === allCells && dims[2]! > 5 + form.person);
  if (!tensor) throw wrongShape(outputs, `YOLOX's [1, ${allCells}, 5 + classes]`);
  const found: Box[] = [];
  let start = 0;
  for (const { stride, columns, cells } of grids) {
    for (let cell = 0; cell < cells; cell++, start += tensor.dims[2]!) {
      const score = tensor.data[start + 4]! * tensor.data[start + 5 + form.person]!;
      if (score < form.threshold) continue;
      const [x = 0, y = 0, w = 0, h = 0] = tensor.data.subarray(start);
      const [column, row] = [cell % columns, Math.floor(cell / columns)];
      found.push(
        around((x + column) * stride, (y + row) * stride, Math.exp(w) * stride, Math.exp(h) * stride, score),
      );
    }
  }
  return found;
}

function around(centreX: number, centreY: number, width: number, height: number, score: number): Box {
  return { x: centreX - width / 2, y: centreY - height / 2, width, height, score };
}

/** Intersection over union. */
function overlapOf(a: Box, b: Box): number {
  const across = Math.max(0, Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x));
  const down = Math.max(0, Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y));
  return (across * down) / (a.width * a.height + b.width * b.height - across * down);
}

function asFractions(box: Box, { width, height }: Size): Box {
  const inside = (position: number, side: number) => rounded(Math.min(1, Math.max(0, position / side)));
  const [x, y] = [inside(box.x, width), inside(box.y, height)];
  return {
    x,
    y,
    width: rounded(inside(box.x + box.width, width) - x),
    height: rounded(inside(box.y + box.height, height) - y),
    score: rounded(box.score),
  };
}

function softmax(logits: Float32Array): Float32Array {
  const peak = logits.reduce((a, b) => Math.max(a, b));
  const powers = logits.map((logit) => Math.exp(logit - peak));
  const sum = powers.reduce((a, b) => a + b);
  return powers.map((power) => power / sum);
}

function rounded(value: number): number {
  return Math.round(value * 10_000) / 10_000;
}

function wrongShape(outputs: FloatTensor[], wanted: string): Error {
  const shapes = outputs.map(({ dims }) => `[${dims.join(', ')}]`).join(' and ') || 'no float32 output';
  return new Error(`The model gives ${shapes}, but its description calls for ${wanted}`);
}

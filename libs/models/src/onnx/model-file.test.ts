import { expect, test } from 'vitest';
import {
  brittleClassifier,
  COLOUR_CLASSIFIER,
  classifierEndingIn,
  colourClassifier,
  trialDetector,
  plainPicture,
  RED_DETECTOR,
  redDetector,
} from '@matchday/testing/tiny-models';
import { Picture } from '../picture.js';
import { parseDescription } from './description.js';
import { toTensor } from './input.js';
import { openModelFile } from './model-file.js';
import { countPeople } from './outputs.js';

const parse = (written) => parseDescription(Buffer.from(JSON.stringify(written)));
const open = (graph, written) => openModelFile('test', { graph, threads: 1 }, parse(written));

async function run(graph, written, ...pictures) {
  const model = await open(graph, written);
  const results = await Promise.all(
    pictures.map(async (file) => model.run(await Picture.fromFile(await file))),
  );
  await model.close();
  return results;
}

test('a classifier gives the best label, and the others in order', async () => {
  const [result] = await run(colourClassifier(), COLOUR_CLASSIFIER, plainPicture('#0080ff'));
  expect(result.label).toBe('blue');
  expect(result.score).toBeCloseTo(0.993, 2);
  expect(result.top.map(({ label }) => label)).toEqual(['blue', 'green', 'red']);
});

test('a picture that is one long line is cropped without being blown up first', async () => {
  const written = { ...COLOUR_CLASSIFIER, input: { ...COLOUR_CLASSIFIER.input, size: 224 } };
  expect(await run(colourClassifier(), written, plainPicture('red', 60_000, 1))).toMatchObject([
    { label: 'red' },
  ]);
});

test('a picture that a model fails on is no answer, and the next one is answered', async () => {
  const model = await open(brittleClassifier(), COLOUR_CLASSIFIER);
  const ask = async (colour) => model.run(await Picture.fromFile(await plainPicture(colour)));
  await expect(ask('black')).rejects.toMatchObject({ reason: 'no_answer' });
  expect(await ask('#f88')).toMatchObject({ label: 'red' });
  await model.close();
});

test("a detector in DETR's form gives people and their boxes", async () => {
  const results = await run(
    redDetector(),
    RED_DETECTOR,
    ...['black', '#800', 'red'].map((c) => plainPicture(c)),
  );
  expect(results.map(({ people }) => people)).toEqual([0, 1, 2]);
  expect(results[1].boxes).toEqual([{ x: 0.15, y: 0.1, width: 0.2, height: 0.8, score: 1 }]);
});

test("YOLOX's cells become boxes in the unpadded picture, and overlapping ones merge", () => {
  const data = new Float32Array((16 + 4 + 1) * 6);
  data.set([0.5, 0.5, 0, 0, 0.9, 1], 5 * 6); // stride 8, row 1, column 1
  data.set([0.75, 0.75, Math.log(0.5), Math.log(0.5), 0.5, 1], 16 * 6); // the same box at stride 16
  data.set([0.5, 0.5, 0, 0, 0.3, 0.3], 3 * 6); // too doubtful
  const form = parse({ task: 'detection', output: 'yolox', input: { size: 32 } });

  expect(countPeople([{ data, dims: [1, 21, 6] }], form, { width: 32, height: 16 })).toEqual({
    people: 1,
    method: 'boxes',
    boxes: [{ x: 0.25, y: 0.5, width: 0.25, height: 0.5, score: 0.9 }],
  });
});

test('input follows the channel order, layout and padding that are described', () => {
  const { input } = parse({ task: 'detection', output: 'yolox', input: { size: 8, layout: 'nhwc' } });
  const { data, dims } = toTensor({ data: Uint8Array.of(1, 2, 3), width: 1, height: 1, channels: 3 }, input);
  expect(dims).toEqual([1, 8, 8, 3]);
  expect([...data.subarray(0, 6)]).toEqual([3, 2, 1, 114, 114, 114]);
});

test.each([
  ['half a file', () => colourClassifier().subarray(0, 150), COLOUR_CLASSIFIER, /corrupt, half-written/],
  ['an empty file', () => Buffer.alloc(0), COLOUR_CLASSIFIER, /corrupt, half-written/],
  ['a Keras file', () => Buffer.from('\x89HDF\r\n\x1a\n', 'latin1'), COLOUR_CLASSIFIER, /Keras.*models add/],
  ['a PyTorch file', () => Buffer.from('PK\x03\x04'), COLOUR_CLASSIFIER, /PyTorch.*yolo export/],
  [
    'too large a batch',
    () => classifierEndingIn('Identity', 3, { shape: [5000, 3, 32, 32] }),
    COLOUR_CLASSIFIER,
    /\[5000, 3, 32, 32\].*batch of at most 32/,
  ],
  [
    'an unknown input',
    () => trialDetector({ otherInputs: { text: [1, 9] } }),
    RED_DETECTOR,
    /needs the input "text"/,
  ],
  [
    'the wrong labels',
    colourClassifier,
    { ...COLOUR_CLASSIFIER, labels: 'imagenet' },
    /\[1, 1, 3\].*1000 labels/,
  ],
  ['the wrong form', redDetector, { task: 'detection', output: 'yolox' }, /YOLOX's \[1, 3549/],
])('%s is refused with its cause', async (_, graph, written, cause) => {
  await expect(open(graph(), written)).rejects.toThrow(cause);
});

test.each([
  [{ task: 'paint' }, /task/],
  [{ task: 'classification' }, /labels: must be "imagenet" or a list/],
  [{ task: 'detection', output: 'detr', labels: ['cat'] }, /labels: must include "person"/],
  [{ task: 'detection', output: 'detr', input: { sise: 3 } }, /input.sise: is not a field/],
  [{ ...RED_DETECTOR, format_version: 2 }, /format_version/],
])('the description %j is refused by field', (written, cause) => {
  expect(() => parse(written)).toThrow(cause);
});

// Red gives the logits 2, 0 and 0.
test.each([
  ['logits', 'Identity', 3, ['red', 'green', 'blue'], ['red', 0.787]],
  ['a softmax', 'Softmax', 3, ['red', 'green', 'blue'], ['red', 0.787]],
  ['a sigmoid for each label', 'Sigmoid', 3, ['red', 'green', 'blue'], ['red', 0.881]],
  ['one sigmoid for one label', 'Sigmoid', 1, ['red'], ['red', 0.881]],
  ['one logit for one label', 'Identity', 1, ['red'], ['red', 0.881]],
  ['one sigmoid for two labels', 'Sigmoid', 1, ['other', 'red'], ['red', 0.881]],
])('a classifier that ends in %s keeps its scores', async (_, operator, scores, labels, [label, score]) => {
  const results = await run(
    classifierEndingIn(operator, scores),
    { ...COLOUR_CLASSIFIER, labels },
    plainPicture('red'),
  );
  expect(results).toMatchObject([{ label, score: expect.closeTo(score, 3) }]);
});

test.each([
  ['float16', { type: 'float16' }, 0.881],
  ['uint8, which takes plain levels', { type: 'uint8' }, 1],
  ['an oblong', { shape: [1, 3, 16, 48] }, 0.881],
  ['a fixed batch', { shape: [4, 3, 16, 16] }, 0.881],
  ['channels last', { shape: [1, 16, 24, 3] }, 0.881],
  ['grey', { shape: [1, 16, 16, 1] }, 0.645],
])("the file's own input outranks the description: %s", async (_, form, score) => {
  const results = await run(
    classifierEndingIn('Sigmoid', 1, form),
    { ...COLOUR_CLASSIFIER, labels: ['red'] },
    plainPicture('red'),
  );
  expect(results[0].score).toBeCloseTo(score, 3);
});

test('a description is read as people type it', () => {
  const typed =
    '// From the export\n{"Task": "Detection ", "output": "YOLOv8", "labels": ["Car", "Person"], "input": {"size": "320"},}';
  expect(parseDescription(Buffer.from(typed))).toEqual(
    parse({ task: 'detection', output: 'yolov8', labels: ['Car', 'Person'], input: { size: 320 } }),
  );
});

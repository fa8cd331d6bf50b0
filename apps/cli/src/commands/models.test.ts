// Real: the built command, ONNX Runtime and the data folder. No fleet runs, and there is no Python.
import { execFile } from 'node:child_process';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeEach, expect, test } from 'vitest';
import { packagePath } from '@matchday/core';
import { scratchFolder } from '@matchday/testing/scratch';
import {
  COLOUR_CLASSIFIER,
  colourClassifier,
  RED_DETECTOR,
  redDetector,
  trialDetector,
} from '@matchday/testing/tiny-models';

let folder;
beforeEach(() => void (folder = scratchFolder()));

const models = (...args) =>
  promisify(execFile)(process.execPath, [packagePath('dist/cli.js'), 'models', ...args], {
    cwd: folder,
    env: { ...process.env, PATH: '', MATCHDAY_CACHE_DIR: join(folder, 'cache') },
  });
const write = (files) =>
  Promise.all(Object.entries(files).map(([name, data]) => writeFile(join(folder, name), data)));

test('add puts a model and its description in the bucket under its own name, and list shows it', async () => {
  await write({
    'my colours.onnx': colourClassifier(),
    'my colours.json': JSON.stringify(COLOUR_CLASSIFIER),
  });
  const [, modelId] = /model_id is (my colours.onnx@\d+)/.exec(
    (await models('add', 'my colours.onnx')).stdout,
  );

  const stored = await readdir(join(folder, '.matchday/buckets/matchday/models'));
  expect(stored.sort()).toEqual(['my colours.json', 'my colours.onnx']);
  const { stdout } = await models('list');
  expect(stdout).toMatch(new RegExp(`${modelId} .* classification \\(newest\\)`));
  expect(stdout).toContain('microsoft/resnet-50');
});

test('add takes a detector with weights in a second file and no description, and warns of crowds', async () => {
  const weightsFile = { location: 'a.onnx.data', chunks: [] };
  await write({ 'a.onnx': trialDetector({ weightsFile }), 'a.onnx.data': Buffer.concat(weightsFile.chunks) });

  expect((await models('add', 'a.onnx')).stderr).toMatch(/crowd counter/);
  expect(await readFile(join(folder, '.matchday/buckets/matchday/models/a.onnx'))).toEqual(trialDetector());
});

test("add takes a classifier's labels and scale from Teachable Machine's list", async () => {
  await write({ 'a.onnx': colourClassifier(), 'labels.txt': '0 Red one\r\n1 Green\r\n2 Blue\r\n' });
  await models('add', 'a.onnx');

  expect(JSON.parse(await readFile(join(folder, '.matchday/buckets/matchday/models/a.json')))).toMatchObject({
    labels: ['Red one', 'Green', 'Blue'],
    input: { mean: [0.5, 0.5, 0.5] },
  });
});

test.each([
  [
    'a.h5',
    { 'a.h5': Buffer.from('\x89HDF', 'latin1') },
    /no Python[^]*pip install .*tf-keras[^]*convert_keras.py' 'a.h5' 'a.onnx'/,
  ],
  ['a.onnx', { 'a.onnx': colourClassifier().subarray(0, 150) }, /corrupt/],
  [
    'a.onnx',
    { 'a.onnx': redDetector(), 'a.json': JSON.stringify({ ...RED_DETECTOR, insist: false }) },
    /trial picture.*"insist": true/,
  ],
  ['a.onnx', { 'a.onnx': redDetector(), 'a.json': '{\n"task": ' }, /a.json: line 2: not valid JSON/],
  [
    'a.onnx',
    { 'a.onnx': trialDetector({ weightsFile: { location: 'w.bin', chunks: [] } }) },
    /second file.*w.bin/,
  ],
  ['resnet-5', {}, /neither a file nor one of .*microsoft\/resnet-50/],
])('add %s is refused with its cause, and nothing is written', async (name, files, cause) => {
  await write(files);
  await expect(models('add', name)).rejects.toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await readdir(folder)).toEqual(Object.keys(files).sort());
});

// Real: the built command, ONNX Runtime and the data folder. No fleet runs.
import { execFile } from 'node:child_process';
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { packagePath } from '@matchday/core';
import { COLOUR_CLASSIFIER, colourClassifier } from '@matchday/testing/tiny-models';

let folder;
beforeEach(async () => void (folder = await mkdtemp(join(tmpdir(), 'matchday-models-'))));
afterEach(() => rm(folder, { recursive: true }));

const models = (...args) =>
  promisify(execFile)(process.execPath, [packagePath('dist/cli.js'), 'models', ...args], { cwd: folder });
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

test.each([
  ['a.h5', { 'a.h5': 'weights' }, /Keras.*tf2onnx/],
  ['a.onnx', { 'a.onnx': colourClassifier().subarray(0, 150) }, /corrupt/],
  ['a.onnx', { 'a.onnx': colourClassifier() }, /Describe it in a.json/],
  ['resnet-5', {}, /neither a file nor one of .*microsoft\/resnet-50/],
])('add %s is refused with its cause, and nothing is written', async (name, files, cause) => {
  await write(files);
  await expect(models('add', name)).rejects.toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await readdir(folder)).toEqual(Object.keys(files));
});

import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readSettings } from '@matchday/core';
import { plainPicture } from '@matchday/testing/tiny-models';
import { Picture } from '../picture.js';
import { modelSettings } from '../settings.js';
import { loadDetector } from './load.js';

async function askHandler(source) {
  const folder = await mkdtemp(join(tmpdir(), 'matchday-handler-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'handler.mjs'), source);
  const detector = await loadDetector(
    readSettings(modelSettings, { MODEL_HANDLER: join(folder, 'handler.mjs') }),
  );
  return detector.run(await Picture.fromFile(await plainPicture('red')));
}

test('one file is a handler', async () => {
  const source = "export default () => ({ id: 'mine', run: async (picture) => ({ people: picture.width }) })";
  expect(await askHandler(source)).toEqual({ people: 64, boxes: [] });
});

test.each([
  ['export const other = 1', /default export/],
  ['export default () => ({})', /must return \{ id, run \}/],
  ["export default () => ({ id: 'mine', run: () => ({ people: 1.5 }) })", /wrong result.*people/s],
  [
    "export default () => ({ id: 'mine', run: () => ({ people: 1, heat: { columns: 2, rows: 2, peak: 1, cells: '/w==' } }) })",
    /one byte for each cell/,
  ],
])('%s is refused', async (source, cause) => {
  await expect(askHandler(source)).rejects.toThrow(cause);
});

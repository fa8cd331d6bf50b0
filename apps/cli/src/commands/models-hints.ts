// What exporters leave beside a model: Teachable Machine's and Darknet's list of labels, and Hugging Face's two files.
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { decodeUnicode, parseJson } from '@matchday/core';
import { SCALES, type Hints } from '@matchday/models';

const MAX_BYTES = 4 * 1024 * 1024;
const NUMBERED = /^(\d+) (.+)/;

const triple = z.tuple([z.number(), z.number(), z.number()]);
const config = z.object({ id2label: z.record(z.string(), z.string()) });
const preprocessor = z.object({
  image_mean: triple,
  image_std: triple,
  do_normalize: z.literal(true).optional(),
});

export async function hintsIn(folder: string): Promise<Hints> {
  const read = (name: string) => textOf(join(folder, name));
  const list = (await read('labels.txt')) || (await read('classes.txt'));
  if (list)
    return fromList(
      list
        .split(/[\r\n]+/)
        .map((line) => line.trim())
        .filter(Boolean),
    );
  const names = config.safeParse(parseJson(await read('config.json'))).data?.id2label;
  const scale = preprocessor.safeParse(parseJson(await read('preprocessor_config.json'))).data;
  return {
    labels: names && Object.values(names),
    input: scale && { mean: scale.image_mean, std: scale.image_std },
  };
}

/** Teachable Machine numbers its lines from 0, and trains on the middle square. */
function fromList(lines: string[]): Hints {
  if (!lines.every((line, index) => NUMBERED.exec(line)?.[1] === String(index))) return { labels: lines };
  return {
    labels: lines.map((line) => line.replace(NUMBERED, '$2')),
    input: { ...SCALES.minusOneToOne, crop_fraction: 1 },
  };
}

async function textOf(path: string): Promise<string> {
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile() || file.size > MAX_BYTES) return '';
  const bytes = await readFile(path);
  return decodeUnicode(bytes) ?? bytes.toString('latin1');
}

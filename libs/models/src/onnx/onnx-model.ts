import { readFile } from 'node:fs/promises';
import { packagePath, withDeadline } from '@matchday/core';
import type { Classifier, Detector, Model } from '../model.js';
import { Picture, type Pixels } from '../picture.js';
import type { ClassifierDescription, DetectorDescription, InputForm } from './description.js';
import { resizeFor, type FloatTensor } from './input.js';
import { classify, countPeople } from './outputs.js';
import { OnnxSession, type ModelSource } from './session.js';

const TRIAL_LIMIT_MS = 60_000;

export function openDetector(id: string, source: ModelSource, form: DetectorDescription): Promise<Detector> {
  return open(id, source, form.input, (outputs, shown) => countPeople(outputs, form, shown));
}

export async function openClassifier(
  id: string,
  source: ModelSource,
  form: ClassifierDescription,
): Promise<Classifier> {
  const labels = form.labels === 'imagenet' ? await imagenetLabels() : form.labels;
  return open(id, source, form.input, (outputs) => classify(outputs, labels, form.output));
}

async function imagenetLabels(): Promise<string[]> {
  return JSON.parse(await readFile(packagePath('assets/models/imagenet-labels.json'), 'utf8')) as string[];
}

/** Loads the model and tries it on a blank picture, so that one which cannot work never gets real ones. */
async function open<Result>(
  id: string,
  source: ModelSource,
  form: InputForm,
  read: (outputs: FloatTensor[], shown: Pixels) => Result,
): Promise<Model<Result>> {
  const session = await OnnxSession.open(source);
  const model: Model<Result> = {
    id,
    // One picture is decoded while the one before it is in the model.
    concurrency: 2,
    async run(picture) {
      const pixels = await resizeFor(picture, form);
      return read(await session.call('runOnPixels', { pixels, form }), pixels);
    },
    close: () => session.close(),
  };
  try {
    const blank = { data: new Uint8Array(64 * 48).fill(128), width: 64, height: 48, channels: 1 } as const;
    await withDeadline(model.run(await Picture.fromPixels(blank)), TRIAL_LIMIT_MS, 'A trial picture');
    return model;
  } catch (error) {
    void session.close();
    throw error;
  }
}

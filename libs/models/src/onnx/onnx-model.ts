import { withDeadline } from '@matchday/core';
import type { Classifier, Detector, HeadCount, Model } from '../model.js';
import { Picture, type Pixels } from '../picture.js';
import { fittedTo } from './declared-input.js';
import type { ClassifierDescription, DetectorDescription, InputForm } from './description.js';
import { readGraphFacts } from './graph.js';
import { resizeFor, type FloatTensor } from './input.js';
import { imagenetLabels } from './labels.js';
import { addsUpToOne, classify, countPeople, scoresFor } from './outputs.js';
import { OnnxSession, type ModelSource } from './session.js';

const TRIAL_LIMIT_MS = 60_000;

/** What a model gave for one picture. */
export interface Run {
  outputs: FloatTensor[];
  /** The form that the picture was really given in, and the picture as it was resized. */
  input: InputForm;
  shown: Pixels;
}

export async function runOn(session: OnnxSession, picture: Picture, described: InputForm): Promise<Run> {
  const input = fittedTo(session.inputs, described);
  const shown = await resizeFor(picture, input);
  return { outputs: await session.call('runOnPixels', { pixels: shown, form: input }), input, shown };
}

export function headCountOf({ outputs, input, shown }: Run, form: DetectorDescription): HeadCount {
  return countPeople(outputs, { ...form, input }, shown);
}

export function openDetector(id: string, source: ModelSource, form: DetectorDescription): Promise<Detector> {
  return open(id, source, form.input, (run) => headCountOf(run, form));
}

export async function openClassifier(
  id: string,
  source: ModelSource,
  form: ClassifierDescription,
): Promise<Classifier> {
  const labels = form.labels === 'imagenet' ? await imagenetLabels() : form.labels;
  const { probabilityOutputs } = readGraphFacts(source.graph);
  let areLogits: boolean | undefined;
  return open(id, source, form.input, ({ outputs }) => {
    const { name = '', data } = scoresFor(outputs, labels);
    // Settled once, by the blank picture. A second softmax would flatten every score.
    areLogits ??=
      form.output !== 'probabilities' &&
      !probabilityOutputs.includes(name) &&
      (form.output === 'logits' || !addsUpToOne(data));
    return classify(data, labels, areLogits);
  });
}

/** Loads the model and tries it on a blank picture, so that one which cannot work never gets real ones. */
async function open<Result>(
  id: string,
  source: ModelSource,
  form: InputForm,
  read: (run: Run) => Result,
): Promise<Model<Result>> {
  const session = await OnnxSession.open(source);
  const model: Model<Result> = {
    id,
    // One picture is decoded while the one before it is in the model.
    concurrency: 2,
    run: async (picture) => read(await runOn(session, picture, form)),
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

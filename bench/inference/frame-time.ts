// One frame through the service, with its caches off, beside bare ONNX Runtime on the float model at the same size.
import { dirname } from 'node:path';
import { batches } from '@matchday/core';
import { describe, DETR, fetchDefaultModel, Picture, readGraph } from '@matchday/models';
import { accuracyOf, peoplePhotos, type Accuracy } from '@matchday/testing/inference';
import { resizeFor, toTensor, type FloatTensor } from '../../libs/models/src/onnx/input.js';
import { countPeople } from '../../libs/models/src/onnx/outputs.js';
import { loadOnnxRuntime } from '../../libs/models/src/onnx/runtime.js';
import { withCamera } from './camera.js';

export interface FrameTime {
  modelId: string;
  /** Means over every photo. */
  serviceMs: number;
  bareMs: number;
  ratio: number;
  ratioByRound: number[];
  /** The runtime alone on the int8 form, as a share of `bareMs`: the best that this CPU allows. */
  int8AloneRatio: number;
  accuracy: Record<'service' | 'bare', Accuracy>;
}

type Side = 'service' | 'bare' | 'int8';
type Counted = { people: number; durationMs: number };

/** The photos are dealt into `rounds`, and each goes to every side in turn, so that all meet the same load. */
export async function measureFrameTime(rounds = 3): Promise<FrameTime> {
  const photos = peoplePhotos();
  const [bare, int8] = [await openBare(DETR.graph), await openBare(`${DETR.name}.int8.onnx`)];
  const results: ({ people: number } & Record<Side, Counted>)[] = [];
  const modelId = await withCamera(
    { ANSWER_CACHE_SECONDS: '0', SCENE_REUSE_SECONDS: '0' },
    async (camera) => {
      const first = photos[0]!.bytes;
      const [warmUp] = await Promise.all([camera.send(first), bare.count(first), int8.count(first)]);
      for (const { bytes, people } of photos) {
        results.push({
          people,
          service: await camera.send(bytes),
          bare: await bare.count(bytes),
          int8: await int8.count(bytes),
        });
      }
      if ((await camera.modelCalls()) !== photos.length + 1)
        throw new Error('A cache answered for the model');
      return warmUp.modelId;
    },
  ).finally(() => Promise.all([bare.close(), int8.close()]));

  const meanMs = (side: Side, of = results) =>
    of.reduce((sum, each) => sum + each[side].durationMs, 0) / of.length;
  const accuracy = (side: Side): Accuracy => {
    const found = accuracyOf(results.map((each) => ({ people: each.people, counted: each[side].people })));
    if (found.presenceRight >= 0.96 && found.countError <= 1.5) return found;
    throw new Error(`The ${side} side is not accurate enough: ${JSON.stringify(found)}`);
  };
  return {
    modelId,
    serviceMs: meanMs('service'),
    bareMs: meanMs('bare'),
    ratio: meanMs('service') / meanMs('bare'),
    ratioByRound: [...batches(results, Math.ceil(results.length / rounds))].map(
      (round) => meanMs('service', round) / meanMs('bare', round),
    ),
    int8AloneRatio: meanMs('int8') / meanMs('bare'),
    accuracy: { service: accuracy('service'), bare: accuracy('bare') },
  };
}

/** Only `session.run` is timed: the tensor is ready before it, and is read after it. */
async function openBare(
  graph: string,
): Promise<{ count(file: Buffer): Promise<Counted>; close(): Promise<void> }> {
  const { InferenceSession, Tensor } = loadOnnxRuntime();
  const form = describe(DETR.description);
  const session = await InferenceSession.create(await readGraph(graph), {
    intraOpNumThreads: 1,
    extra: { session: { model_external_initializers_file_folder_path: dirname(await fetchDefaultModel()) } },
  });
  return {
    async count(file) {
      const pixels = await resizeFor(await Picture.fromFile(file), form.input);
      const { data, dims } = toTensor(pixels, form.input);
      const image = new Tensor('float32', data, dims);
      const startedAtMs = performance.now();
      const outputs = await session.run({ image });
      const durationMs = performance.now() - startedAtMs;
      return { durationMs, ...countPeople(Object.values(outputs) as FloatTensor[], form, pixels) };
    },
    close: () => session.release(),
  };
}

// Holds one ONNX Runtime session. Loading and running block their thread, so each model has its own.
import { parentPort } from 'node:worker_threads';
import { messageOf } from '@matchday/core';
import type { InferenceSession } from 'onnxruntime-common';
import { toTensor, type FloatTensor } from './input.js';
import { loadOnnxRuntime } from './runtime.js';
import type { Call, Calls, Reply, Shapes } from './session.js';

let runtime: ReturnType<typeof loadOnnxRuntime>;
let session: InferenceSession | undefined;

const calls: Calls = {
  async load({ graph, weightsFolder, threads }): Promise<Shapes> {
    runtime = loadOnnxRuntime();
    session = await runtime.InferenceSession.create(graph, {
      intraOpNumThreads: threads,
      logSeverityLevel: 4,
      extra: {
        session: {
          // Idle threads would otherwise spin, on cores that the other services share.
          intra_op: { allow_spinning: '0' },
          ...(weightsFolder && { model_external_initializers_file_folder_path: weightsFolder }),
        },
      },
    });
    // The session has its own copy, and this thread may never collect its garbage.
    (graph.buffer as ArrayBuffer).transfer(0);
    const shapeOf = (value: InferenceSession.ValueMetadata) => (value.isTensor ? value.shape : []);
    return { inputs: session.inputMetadata.map(shapeOf), outputs: session.outputMetadata.map(shapeOf) };
  },

  runOnPixels: ({ pixels, form }) => calls.run(toTensor(pixels, form)),

  async run({ data, dims }): Promise<FloatTensor[]> {
    if (!session) throw new Error('The model is closed');
    const feeds = { [session.inputNames[0]!]: new runtime.Tensor('float32', data, dims) };
    const outputs = Object.values(await session.run(feeds))
      .filter(({ type }) => type === 'float32')
      .map(({ data, dims }) => ({ data: data as Float32Array, dims }));
    if (outputs.some(({ data }) => !data.every(Number.isFinite))) {
      throw new Error('The model gives numbers that are not finite');
    }
    return outputs;
  },

  async release(): Promise<void> {
    await session?.release();
    session = undefined;
  },
};

let lastCall = Promise.resolve();
parentPort!.on('message', ({ name, argument }: Call) => {
  lastCall = lastCall
    .then((): Promise<unknown> => calls[name](argument as never))
    .then(
      (result) => parentPort!.postMessage({ result } satisfies Reply),
      (error) => parentPort!.postMessage({ error: messageOf(error) } satisfies Reply),
    );
});

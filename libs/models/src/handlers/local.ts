import { dirname } from 'node:path';
import { DETR, fetchDefaultModel, readGraph } from '../catalogue.js';
import type { Detector, HandlerContext } from '../model.js';
import { describe } from '../onnx/description.js';
import { openDetector } from '../onnx/onnx-model.js';
import { OnnxSession } from '../onnx/session.js';

/** DETR on this machine's CPU. It knows one question, whatever `MODEL_QUESTION` says. */
export default async function local({ settings, onProgress }: HandlerContext): Promise<Detector> {
  const weightsFolder = dirname(await fetchDefaultModel(onProgress));
  const wanted = settings.MODEL_PRECISION;
  const precision = wanted !== 'auto' ? wanted : (await int8IsExact()) ? 'int8' : 'float';
  const graph = await readGraph(`${DETR.name}.${precision}.onnx`);
  const source = { graph, weightsFolder, threads: settings.MODEL_THREADS };
  return openDetector(`${DETR.weights.repo}@${precision}`, source, describe(DETR.description));
}

/** An x86 CPU without VNNI adds int8 products in 16 bits, which saturate. The probe's sums are the largest possible. */
export async function int8IsExact(): Promise<boolean> {
  const probe = await OnnxSession.open({ graph: await readGraph('int8-probe.onnx'), threads: 1 });
  try {
    const [means] = await probe.call('run', {
      data: new Float32Array(64 * 4 * 4).fill(1),
      dims: [1, 64, 4, 4],
    });
    return means!.data.every((mean) => mean > 0.99);
  } finally {
    await probe.close();
  }
}

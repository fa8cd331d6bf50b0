import { dirname } from 'node:path';
import { DETR, fetchDefaultModel, readGraph } from '../catalogue.js';
import type { Detector, HandlerContext } from '../model.js';
import { describe } from '../onnx/description.js';
import { openDetector } from '../onnx/onnx-model.js';

/** DETR on this machine's CPU. It knows one question, whatever `MODEL_QUESTION` says. */
export default async function local({ settings, onProgress }: HandlerContext): Promise<Detector> {
  const weightsFolder = dirname(await fetchDefaultModel(onProgress));
  const precision = settings.MODEL_PRECISION;
  const graph = await readGraph(`${DETR.name}.${precision}.onnx`);
  const source = { graph, weightsFolder, threads: settings.MODEL_THREADS };
  return openDetector(`${DETR.weights.repo}@${precision}`, source, describe(DETR.description));
}

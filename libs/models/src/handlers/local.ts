import { dirname } from 'node:path';
import { DETR, fetchDefaultModel, readGraph } from '../catalogue.js';
import { openCounter } from '../crowd/counter.js';
import { DENSITY_MODEL } from '../crowd/density.js';
import type { Detector, HandlerContext } from '../model.js';

/** Counts on this machine's CPU. It knows one question, whatever `MODEL_QUESTION` says. */
export default async function local({ settings, onProgress }: HandlerContext): Promise<Detector> {
  const weightsFolder = dirname(await fetchDefaultModel(onProgress));
  const { MODEL_PRECISION: precision, MODEL_THREADS: threads } = settings;
  const sourceOf = async (file: string) => ({ graph: await readGraph(file), weightsFolder, threads });
  return openCounter(`${DETR.weights.repo}@${precision}+${DENSITY_MODEL.name}`, {
    boxes: await sourceOf(`${DETR.name}.${precision}.onnx`),
    density: await sourceOf(DENSITY_MODEL.graph),
  });
}

// The published models that Matchday has graphs for. tools/export_graphs.py writes the graphs.
import { readFile } from 'node:fs/promises';
import { packagePath } from '@matchday/core';
import type { WrittenDescription } from './onnx/description.js';
import { fetchWeights, type OnProgress, type Weights } from './weights.js';

export interface PublishedModel {
  name: string;
  weights: Weights;
  /** The file in assets/models, whose tensors are byte ranges of the weights. */
  graph: string;
  description: WrittenDescription;
}

export const DETR = {
  name: 'detr-resnet-50',
  weights: {
    repo: 'facebook/detr-resnet-50',
    bytes: 166_587_896,
    sha256: '830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81',
  },
  graph: 'detr-resnet-50.float.onnx',
  description: { task: 'detection', output: 'detr' },
} satisfies PublishedModel;

export const CATALOGUE: PublishedModel[] = [
  DETR,
  {
    name: 'resnet18.a1_in1k',
    weights: {
      repo: 'timm/resnet18.a1_in1k',
      bytes: 46_807_446,
      sha256: '80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612',
    },
    graph: 'resnet18.onnx',
    description: { task: 'classification', labels: 'imagenet', input: { size: 224, crop_fraction: 0.95 } },
  },
  {
    name: 'resnet-50',
    weights: {
      repo: 'microsoft/resnet-50',
      bytes: 102_482_854,
      sha256: '9c6061af1f450bb0847e529fd742aa5066017be379c71bbf5546b198e5b13a1e',
    },
    graph: 'resnet-50.onnx',
    description: {
      task: 'classification',
      labels: 'imagenet',
      input: { size: 224, crop_fraction: 0.875, crop_rounding: 'down' },
    },
  },
];

export function readGraph(file: string): Promise<Buffer> {
  return readFile(packagePath('assets/models', file));
}

/** Puts all that the `local` handler needs in the cache, which may then be read-only. Returns the file's path. */
export function fetchDefaultModel(onProgress?: OnProgress): Promise<string> {
  return fetchWeights(DETR.weights, onProgress);
}

/** A published model as one ONNX file, weights and all, for a bucket. */
export async function buildModelFile(
  { weights, graph }: PublishedModel,
  onProgress?: OnProgress,
): Promise<Buffer> {
  const { embedWeights } = await import('./onnx/embed-weights.js');
  return embedWeights(await readGraph(graph), await readFile(await fetchWeights(weights, onProgress)));
}

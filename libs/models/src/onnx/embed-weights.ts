// Makes one self-contained ONNX file from a graph whose weights are in other files.
import { ATTRIBUTE, encode, entriesOf, fieldsOf, GRAPH, MODEL, NODE, TENSOR } from './protobuf.js';

/** A protobuf message cannot be larger than 2 GiB, and loading takes several times a model's size. */
export const MAX_MODEL_BYTES = 1024 * 1024 * 1024;
const MAX_MESSAGES = 1_000_000;
const MAX_DEPTH = 48;

type Kind = 'model' | 'graph' | 'node' | 'attribute' | 'tensor';

/** Every way down from a model to a tensor. */
const CHILDREN: Record<Exclude<Kind, 'tensor'>, Partial<Record<number, Kind>>> = {
  model: { [MODEL.graph]: 'graph' },
  graph: { [GRAPH.node]: 'node', [GRAPH.initializer]: 'tensor' },
  node: { [NODE.attribute]: 'attribute' },
  attribute: {
    [ATTRIBUTE.tensor]: 'tensor',
    [ATTRIBUTE.tensors]: 'tensor',
    [ATTRIBUTE.graph]: 'graph',
    [ATTRIBUTE.graphs]: 'graph',
  },
};

/** A file of weights, by its path from the model's folder. */
export interface WeightsFile {
  sizeBytes: number;
  read(): Promise<Uint8Array>;
}

/** The model itself if it is whole. `find` throws if a file is missing. */
export async function withWeights<Bytes extends Uint8Array>(
  model: Bytes,
  find: (location: string) => Promise<WeightsFile>,
): Promise<Bytes | Buffer> {
  const files = new Map<string, Uint8Array>();
  let sizeBytes = model.length;
  for (const location of locationsIn(model)) {
    if (/^[/\\]|:|(^|[/\\])\.\.([/\\]|$)/.test(location)) {
      throw new Error(
        `Its weights are in "${location}", outside its folder. Export it with its weights beside it`,
      );
    }
    const file = await find(location.replace(/^\.\//, ''));
    checkModelSize((sizeBytes += file.sizeBytes));
    files.set(location, await file.read());
  }
  return files.size > 0 ? embedWeights(model, files) : model;
}

export function checkModelSize(sizeBytes: number): void {
  if (sizeBytes <= MAX_MODEL_BYTES) return;
  throw new Error(`With its weights it has over ${MAX_MODEL_BYTES} bytes. Use a smaller or quantised model`);
}

/** `weights` is the one file that the graph names, or each by its location. */
export function embedWeights(model: Uint8Array, weights: Uint8Array | Map<string, Uint8Array>): Buffer {
  const pieces = mapExternalTensors(model, (tensor, entries) => {
    const location = entries.get('location') ?? '';
    const file = weights instanceof Map ? weights.get(location)! : weights;
    const start = Number(entries.get('offset') ?? 0);
    const end = entries.has('length') ? start + Number(entries.get('length')) : file.length;
    if (!(start >= 0 && start <= end && end <= file.length)) {
      throw new Error(`${location} is cut short, or belongs to another export. Copy it again`);
    }
    const kept = fieldsOf(tensor)
      .filter(({ number }) => number !== TENSOR.externalData && number !== TENSOR.dataLocation)
      .take(100);
    return [
      ...kept.map((field) => tensor.subarray(field.start, field.end)),
      ...encode(TENSOR.rawData, [file.subarray(start, end)]),
    ];
  });
  checkModelSize(pieces.reduce((sum, piece) => sum + piece.length, 0));
  return Buffer.concat(pieces);
}

function locationsIn(model: Uint8Array): Set<string> {
  const locations = new Set<string>();
  mapExternalTensors(model, (_, entries) => void locations.add(entries.get('location') ?? ''));
  return locations;
}

/** The model in pieces, with each external tensor replaced by what `change` gives for it. */
function mapExternalTensors(
  model: Uint8Array,
  change: (tensor: Uint8Array, entries: Map<string, string>) => Uint8Array[] | undefined,
): Uint8Array[] {
  let messages = 0;
  /** Undefined for a message that stays as it is. */
  function visit(message: Uint8Array, kind: Kind, depth: number): Uint8Array[] | undefined {
    if (++messages > MAX_MESSAGES || depth > MAX_DEPTH) {
      throw new Error(`Its graph has over ${MAX_MESSAGES} parts, or nests them over ${MAX_DEPTH} deep`);
    }
    if (kind === 'tensor') {
      const entries = entriesOf(message, TENSOR.externalData);
      return entries.size > 0 ? change(message, entries) : undefined;
    }
    const pieces: Uint8Array[][] = [];
    let copiedTo = 0;
    for (const { number, start, end, content } of fieldsOf(message)) {
      const child = CHILDREN[kind][number];
      const changed = child && visit(content, child, depth + 1);
      if (!changed) continue;
      pieces.push([message.subarray(copiedTo, start)], encode(number, changed));
      copiedTo = end;
    }
    return pieces.length > 0 ? [...pieces.flat(), message.subarray(copiedTo)] : undefined;
  }
  return visit(model, 'model', 0) ?? [model];
}

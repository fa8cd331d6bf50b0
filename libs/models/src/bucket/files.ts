// The models that lie in a bucket, under MODEL_PATTERN.
import picomatch from 'picomatch';
import { messageOf } from '@matchday/core';
import { formatUri, parseUri, uriSetting, type ObjectInfo, type ObjectStore } from '@matchday/storage';
import { parseDescription, type Description } from '../onnx/description.js';
import {
  checkIsOnnx,
  checkModelSize,
  descriptionPathOf,
  withWeights,
  KERAS_ADVICE,
  KERAS_FILE,
} from '../onnx/model-file.js';

export const MAX_DESCRIPTION_BYTES = 4 * 1024 * 1024;
/** What PyTorch and Hugging Face add to a model's name for its weights. */
const WEIGHTS_SUFFIXES = ['.data', '_data'];

export const patternSetting = {
  ...uriSetting(undefined),
  takes: 'a pattern such as gs://bucket/models/*.onnx',
};

export class ModelPattern {
  readonly text: string;
  /** The deepest folder that holds every match. */
  readonly folder: string;
  private readonly isMatch: (name: string) => boolean;

  constructor(settings: { MODEL_PATTERN?: string; ALLOWED_BUCKETS: readonly string[] }) {
    this.text = settings.MODEL_PATTERN ?? `gs://${settings.ALLOWED_BUCKETS[0]}/models/*.onnx`;
    const { bucket, name } = parseUri(this.text);
    this.folder = formatUri({ bucket, name: name.replace(/[*?[{].*/s, '').replace(/[^/]*$/, '') });
    this.isMatch = picomatch(name);
  }

  matches(uri: string): boolean {
    return (
      !['.json', ...WEIGHTS_SUFFIXES].some((suffix) => uri.endsWith(suffix)) &&
      this.isMatch(uri.replace(/^gs:\/\/[^/]*\//, ''))
    );
  }
}

export interface ModelFile {
  /** Its `model_id`: the file's name and version. */
  id: string;
  /** Changes when the model, its weights or its description do. */
  version: string;
  model: ObjectInfo;
  description?: ObjectInfo;
}

/** The file is at fault, so reading it again will not help. */
export class BadModel extends Error {}

/** Newest first. Keras files are listed even where the pattern leaves them out, so that they can be explained. */
export async function listModelFiles(store: ObjectStore, pattern: ModelPattern): Promise<ModelFile[]> {
  const objects = new Map((await store.list(pattern.folder)).map((info) => [info.uri, info]));
  return [...objects.values()]
    .filter(({ uri }) => pattern.matches(uri) || KERAS_FILE.test(uri))
    .map((model) => {
      const description = objects.get(descriptionPathOf(model.uri));
      const weights = WEIGHTS_SUFFIXES.flatMap((suffix) => objects.get(model.uri + suffix)?.generation ?? []);
      const version = JSON.stringify([model.uri, model.generation, description?.generation, ...weights]);
      return { id: [modelIdOf(model), ...weights].join('+'), version, model, description };
    })
    .sort(newestFirst);
}

export function modelIdOf({ uri, generation }: ObjectInfo): string {
  return `${uri.slice(uri.lastIndexOf('/') + 1)}@${generation}`;
}

/** By the time of upload; of two with the same time, the one whose name sorts last. */
export function newestFirst({ model: a }: ModelFile, { model: b }: ModelFile): number {
  return b.updatedMs - a.updatedMs || Number(a.uri < b.uri) - Number(a.uri > b.uri);
}

/** Throws `BadModel` for whatever can be told without reading the model itself. */
export async function readDescription(
  store: ObjectStore,
  { model, description }: ModelFile,
): Promise<Description> {
  if (KERAS_FILE.test(model.uri)) throw new BadModel(KERAS_ADVICE);
  if (!description) {
    throw new BadModel(
      `It needs ${descriptionPathOf(model.uri)} beside it, which \`matchday models add\` writes`,
    );
  }
  if (description.sizeBytes > MAX_DESCRIPTION_BYTES) {
    throw new BadModel(`${description.uri} has over ${MAX_DESCRIPTION_BYTES} bytes`);
  }
  const bytes = await store.readVersion(description);
  try {
    return parseDescription(bytes);
  } catch (error) {
    throw new BadModel(`${description.uri}: ${messageOf(error)}`);
  }
}

/** The model with its weights. Throws `BadModel` unless the fault is the store's, or the weights may yet come. */
export async function readModel(store: ObjectStore, { model }: ModelFile): Promise<Uint8Array> {
  let passingFault: unknown;
  const fromStore = <T>(work: Promise<T>): Promise<T> =>
    work.catch((error: unknown) => {
      throw (passingFault = error);
    });
  const weightsAt = async (uri: string): Promise<ObjectInfo> => {
    const info = await store.stat(uri);
    if (!info) throw new Error(`Its weights are in a second file. Upload that as ${uri}`);
    return info;
  };
  try {
    checkModelSize(model.sizeBytes);
    const graph = await fromStore(readWhole(store, model));
    checkIsOnnx(graph);
    return await withWeights(graph, async (location) => {
      const info = await fromStore(weightsAt(model.uri.replace(/[^/]*$/, () => location)));
      return { sizeBytes: info.sizeBytes, read: () => fromStore(readWhole(store, info)) };
    });
  } catch (error) {
    throw error === passingFault ? error : new BadModel(messageOf(error));
  }
}

/** Into one buffer, where gathering the chunks first would take twice the memory. */
async function readWhole(store: ObjectStore, info: ObjectInfo): Promise<Uint8Array> {
  const bytes = new Uint8Array(info.sizeBytes);
  let offset = 0;
  for await (const chunk of store.chunks(info)) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

// The models that lie in a bucket, under MODEL_PATTERN.
import picomatch from 'picomatch';
import { messageOf } from '@matchday/core';
import { formatUri, parseUri, uriSetting, type ObjectInfo, type ObjectStore } from '@matchday/storage';
import { parseDescription, type Description } from '../onnx/description.js';
import { descriptionPathOf, KERAS_ADVICE, KERAS_FILE } from '../onnx/model-file.js';

/** A protobuf message cannot be larger than 2 GiB, and loading takes several times a model's size. */
export const MAX_MODEL_BYTES = 1024 * 1024 * 1024;
const MAX_DESCRIPTION_BYTES = 4 * 1024 * 1024;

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
    return !uri.endsWith('.json') && this.isMatch(uri.replace(/^gs:\/\/[^/]*\//, ''));
  }
}

export interface ModelFile {
  /** Its `model_id`: the file's name and version. */
  id: string;
  /** Changes when the model or its description does. */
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
      const version = JSON.stringify([model.uri, model.generation, description?.generation]);
      return { id: modelIdOf(model), version, model, description };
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
  if (model.sizeBytes > MAX_MODEL_BYTES) throw new BadModel(`It has over ${MAX_MODEL_BYTES} bytes`);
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

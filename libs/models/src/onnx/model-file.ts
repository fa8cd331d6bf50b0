// Model files that users bring: what they are named, and what can be told from their bytes.
import { messageOf } from '@matchday/core';
import type { Classifier, Detector } from '../model.js';
import type { Description, WrittenDescription } from './description.js';
import { openClassifier, openDetector } from './onnx-model.js';
import { OnnxSession, type ModelSource } from './session.js';

export const KERAS_FILE = /\.(h5|hdf5|keras)$/i;
export const KERAS_ADVICE =
  'This is a Keras file, and Matchday runs ONNX. To convert it: `pip install tensorflow tf2onnx`; ' +
  'in Python, `keras.models.load_model("model.h5").export("saved")`; ' +
  '`python -m tf2onnx.convert --saved-model saved --output model.onnx`; then `matchday models add model.onnx`';

const HDF5_SIGNATURE = Buffer.from('\x89HDF', 'latin1');
const IMAGENET_CLASSES = 1000;
const YOLOX_COCO_FIELDS = 85;

/** `models/a.onnx` is described by `models/a.json`. */
export function descriptionPathOf(modelPath: string): string {
  return `${modelPath.replace(/\.[^./]*$/, '')}.json`;
}

export function isKeras(name: string, bytes: Uint8Array): boolean {
  return KERAS_FILE.test(name) || HDF5_SIGNATURE.equals(bytes.subarray(0, 4));
}

/** Throws, with the cause, unless the model loads and answers a trial picture in the form described. */
export async function openModelFile(
  id: string,
  source: ModelSource,
  form: Description,
): Promise<Detector | Classifier> {
  if (isKeras('', source.graph)) throw new Error(KERAS_ADVICE);
  try {
    return await (form.task === 'detection'
      ? openDetector(id, source, form)
      : openClassifier(id, source, form));
  } catch (error) {
    throw explained(error);
  }
}

/** The description that a model's shapes suggest, if they are those of a well-known form. */
export async function guessDescription(source: ModelSource): Promise<WrittenDescription | undefined> {
  const session = await OnnxSession.open(source).catch((error: unknown) => Promise.reject(explained(error)));
  await session.close();
  const { inputs, outputs } = session.shapes;
  const [, channels, height] = inputs[0] ?? [];
  if (channels !== 3) return undefined;
  const size = typeof height === 'number' ? height : undefined;
  const gives = (rank: number, last: number) =>
    outputs.some((dims) => dims.length === rank && dims.at(-1) === last);
  if (gives(3, YOLOX_COCO_FIELDS)) return { task: 'detection', output: 'yolox', input: { size } };
  if (gives(3, 4))
    return { task: 'detection', output: 'detr', input: size ? { size, resize: 'stretch' } : {} };
  if (gives(2, IMAGENET_CLASSES)) return { task: 'classification', labels: 'imagenet', input: { size } };
  return undefined;
}

function explained(error: unknown): Error {
  const message = messageOf(error).replaceAll(/\s+/g, ' ').slice(0, 500);
  const isBroken = /protobuf|pointer is null|No graph was found|Missing opset/i.test(message);
  return new Error(isBroken ? `The file is corrupt, half-written or not ONNX (${message})` : message, {
    cause: error,
  });
}

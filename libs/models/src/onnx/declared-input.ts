// A model declares its input's type and shape. Nothing else would run, so these outrank its description.
import { MAX_INPUT_SIDE, SCALES, type InputForm } from './description.js';

const PICTURE_TYPES = ['float32', 'float16', 'float64', 'uint8'];
/** A fixed batch is filled with copies of one picture, so each costs that many runs. */
const MAX_BATCH = 32;

export interface DeclaredInput {
  name: string;
  type: string;
  /** A free dimension is a name. It is empty if the model does not say. */
  shape: readonly (number | string)[];
}

export function pictureInputOf(inputs: DeclaredInput[]): DeclaredInput {
  const picture = inputs.find(({ shape }) => shape.length === 4) ?? inputs[0];
  if (picture && [0, 4].includes(picture.shape.length) && PICTURE_TYPES.includes(picture.type))
    return picture;
  throw new Error(
    `It takes ${inputs.map(shown).join(' and ') || 'no input'}, and Matchday gives pictures: ` +
      `[batch, channels, height, width] or [batch, height, width, channels], as ${PICTURE_TYPES.join(', ')}`,
  );
}

export function layoutOf({ shape }: DeclaredInput): InputForm['layout'] | undefined {
  const isChannels = (dimension: unknown): boolean => dimension === 1 || dimension === 3;
  if (isChannels(shape[1])) return 'nchw';
  return isChannels(shape[3]) ? 'nhwc' : undefined;
}

export function fittedTo(inputs: DeclaredInput[], described: InputForm): InputForm {
  const input = pictureInputOf(inputs);
  const layout = layoutOf(input) ?? described.layout;
  const [batch = 1, ...rest] = input.shape.map(fixedSize);
  const [channels, height, width] = layout === 'nchw' ? rest : [rest[2], rest[0], rest[1]];
  if (
    ![undefined, 1, 3].includes(channels) ||
    batch > MAX_BATCH ||
    Math.max(width ?? 0, height ?? 0) > MAX_INPUT_SIDE
  ) {
    throw new Error(
      `It takes ${shown(input)}. Export it with 1 or 3 channels, a batch of at most ${MAX_BATCH} ` +
        `and sides of at most ${MAX_INPUT_SIDE}`,
    );
  }
  const form = { ...described, layout };
  if (channels === 1) form.channels = 'grey';
  if (input.type === 'uint8') Object.assign(form, SCALES.levels);
  if (width && height) {
    form.size = { width, height };
    if (form.resize === 'fit') form.resize = 'stretch';
  }
  return form;
}

export function fixedSize(dimension: number | string | undefined): number | undefined {
  return typeof dimension === 'number' && dimension > 0 ? dimension : undefined;
}

export function shown({ name, type, shape }: DeclaredInput): string {
  return `"${name}" (${type} [${shape.join(', ')}])`;
}

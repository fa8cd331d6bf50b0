// From a picture to a model's input: resized on the caller's side, turned into floats in the worker.
import type { Picture, Pixels } from '../picture.js';
import { centreCrop } from './centre-crop.js';
import type { InputForm } from './description.js';

export interface FloatTensor {
  data: Float32Array;
  dims: readonly number[];
}

/** YOLOX is trained with this grey around its pictures. */
const PADDING_VALUE = 114;

/** A larger picture is shrunk to this before it is cropped, which bounds the memory that it takes. */
const LONGEST_SIDE_TO_CROP = 2048;

export function resizeFor(picture: Picture, form: InputForm): Promise<Pixels> {
  if (form.resize === 'stretch') return picture.rgb(form.size, form.size);
  if (form.resize !== 'crop') return picture.rgb(...picture.sizeAt(form.size));
  return picture.rgb(...picture.sizeWithin(LONGEST_SIDE_TO_CROP));
}

export function toTensor(resized: Pixels, form: InputForm): FloatTensor {
  const pixels = form.resize === 'crop' ? centreCrop(resized, form) : resized;
  const { width, height } = form.resize === 'pad' ? { width: form.size, height: form.size } : pixels;
  const planar = form.layout === 'nchw';
  const data = new Float32Array(3 * width * height);
  for (let channel = 0; channel < 3; channel++) {
    const source = form.channels === 'rgb' ? channel : 2 - channel;
    const levels = Float32Array.from(
      { length: 256 },
      (_, level) => ((level * form.range) / 255 - form.mean[channel]!) / form.std[channel]!,
    );
    let target = planar ? channel * width * height : channel;
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++, target += planar ? 1 : 3) {
        const inside = x < pixels.width && y < pixels.height;
        data[target] = levels[inside ? pixels.data[(y * pixels.width + x) * 3 + source]! : PADDING_VALUE]!;
      }
    }
  }
  return { data, dims: planar ? [1, 3, height, width] : [1, height, width, 3] };
}

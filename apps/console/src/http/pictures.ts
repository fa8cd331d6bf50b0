import { Picture } from '@matchday/models';

const LONG_SIDE_PIXELS = { shown: 1200, photo: 1600, plan: 2400 };
export type PictureUse = keyof typeof LONG_SIDE_PIXELS;

/**
 * A JPEG that is drawn anew. That leaves out where and with what a photo was taken, and no message or file can make
 * the page hand out an object that is not a picture.
 */
export async function redrawn(file: Buffer, use: PictureUse): Promise<Buffer> {
  return (await Picture.fromFile(file)).jpeg(LONG_SIDE_PIXELS[use]);
}

export function dataUrl(jpeg: Buffer): string {
  return `data:image/jpeg;base64,${jpeg.toString('base64')}`;
}

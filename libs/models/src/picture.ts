import { BadInput } from '@matchday/contracts';
import { messageOf } from '@matchday/core';
import type { Sharp } from 'sharp';

export const PICTURE_LIMITS = { bytes: 20 * 1024 * 1024, pixels: 64_000_000 } as const;

/** Rows of 8-bit pixels: grey (one channel) or RGB (three). */
export interface Pixels {
  data: Uint8Array;
  width: number;
  height: number;
  channels: 1 | 3;
}

/** Only these reach the decoder, which would also open SVG, TIFF and more. */
const SIGNATURES = /^(\xff\xd8\xff|\x89PNG|RIFF.{4}WEBP)/s;

async function loadSharp() {
  const { default: sharp } = await import('sharp');
  // No picture is decoded often enough for libvips' cache to repay its memory.
  sharp.cache(false);
  return sharp;
}

/** What a model is shown: upright, in sRGB and opaque, whatever the file was. */
export class Picture {
  private constructor(
    readonly width: number,
    readonly height: number,
    private readonly open: () => Sharp,
  ) {}

  /** Reads the header alone, so that a picture past the limits costs nothing. */
  static async fromFile(bytes: Buffer): Promise<Picture> {
    if (bytes.length > PICTURE_LIMITS.bytes) {
      throw new BadInput('too_large', `The image has ${bytes.length} bytes, over ${PICTURE_LIMITS.bytes}`);
    }
    if (!SIGNATURES.test(bytes.toString('latin1', 0, 12))) {
      throw new BadInput('unreadable_object', 'The file is not a JPEG, PNG or WebP image');
    }
    const sharp = await loadSharp();
    const header = await sharp(bytes, { limitInputPixels: false, failOn: 'error' }).metadata().catch(damaged);
    const { width, height } = header.autoOrient;
    if (width * height > PICTURE_LIMITS.pixels) {
      throw new BadInput(
        'too_large',
        `The image has ${width} x ${height} pixels, over ${PICTURE_LIMITS.pixels} in all`,
      );
    }
    // Many cameras write JPEGs that draw a harmless warning.
    return new Picture(width, height, () => sharp(bytes, { autoOrient: true, failOn: 'error' }));
  }

  static async fromPixels({ data, ...raw }: Pixels): Promise<Picture> {
    const sharp = await loadSharp();
    return new Picture(raw.width, raw.height, () => sharp(data, { raw }));
  }

  /** The picture as RGB, stretched to this size. */
  async rgb(width: number, height: number): Promise<Pixels> {
    return {
      data: await this.resized(width, height).raw().toBuffer().catch(damaged),
      width,
      height,
      channels: 3,
    };
  }

  /** The picture as a JPEG file, shrunk if need be to `longSide` pixels. */
  jpeg(longSide: number): Promise<Buffer> {
    return this.resized(...this.sizeWithin(longSide))
      .jpeg({ quality: 85 })
      .toBuffer()
      .catch(damaged);
  }

  /** The width and height that keep the picture's shape. */
  sizeAt(longSide: number): [number, number] {
    const scaled = (side: number) =>
      Math.max(1, Math.round((side * longSide) / Math.max(this.width, this.height)));
    return [scaled(this.width), scaled(this.height)];
  }

  /** As `sizeAt`, but never larger than the picture is. */
  sizeWithin(longSide: number): [number, number] {
    return this.sizeAt(Math.min(longSide, Math.max(this.width, this.height)));
  }

  private resized(width: number, height: number): Sharp {
    return this.open()
      .flatten({ background: 'white' })
      .resize(width, height, { fit: 'fill', kernel: 'cubic' })
      .toColourspace('srgb');
  }
}

function damaged(error: unknown): never {
  throw new BadInput('unreadable_object', `The image is damaged: ${messageOf(error).split('\n')[0]}`);
}

import { BadInput } from '@matchday/contracts';
import { messageOf } from '@matchday/core';
import type { default as createSharp, Sharp } from 'sharp';

/** Formats that must be decoded ahead of use are kept at this size, which is the most that a model is shown. */
const DECODED_LONG_SIDE = 2048;

export async function loadSharp(): Promise<typeof createSharp> {
  const { default: sharp } = await import('sharp');
  // No picture is decoded often enough for libvips' cache to repay its memory.
  sharp.cache(false);
  return sharp;
}

export function shrunkToKeep(picture: Sharp): Sharp {
  return picture.resize(DECODED_LONG_SIDE, DECODED_LONG_SIDE, { fit: 'inside', withoutEnlargement: true });
}

export function damaged(error: unknown): never {
  throw new BadInput('unreadable_object', `The image is damaged: ${messageOf(error).split('\n')[0]}`);
}

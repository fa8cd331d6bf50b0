// Decodes one file in a format that sharp's build lacks. These decoders block, and keep their memory until the thread ends.
import { parentPort, workerData } from 'node:worker_threads';
import { BadInput } from '@matchday/contracts';
import { codeOf, messageOf } from '@matchday/core';
import { checkPixels } from './formats.js';
import type { Reply, Request, Rgba } from './in-thread.js';

async function decodeHeic(buffer: Buffer): Promise<Rgba> {
  const { default: heic } = await import('heic-decode');
  const [image] = await heic.all({ buffer });
  // The package's types leave out the size that it gives.
  checkPixels(image as unknown as Rgba);
  return image!.decode();
}

async function decodeBmp(buffer: Buffer): Promise<Rgba> {
  checkPixels({ width: buffer.readInt32LE(18), height: Math.abs(buffer.readInt32LE(22)) });
  const { decode } = await import('bmp-ts');
  const { data, width, height } = decode(buffer, { toRGBA: true });
  // Most writers leave the fourth byte at zero, and mean no transparency by it.
  for (let at = 3; at < data.length; at += 4) data[at] = 255;
  return { data: new Uint8ClampedArray(data.buffer, data.byteOffset, data.length), width, height };
}

const { format, bytes } = workerData as Request;
try {
  const rgba = await (format === 'HEIC' ? decodeHeic : decodeBmp)(Buffer.from(bytes));
  parentPort!.postMessage(rgba satisfies Reply, [rgba.data.buffer as ArrayBuffer]);
} catch (error) {
  // A broken install is no fault of the picture's.
  if (codeOf(error) === 'ERR_MODULE_NOT_FOUND') throw error;
  parentPort!.postMessage({ error: messageOf(error), isTooLarge: error instanceof BadInput } satisfies Reply);
}

// Cameras leave off a JPEG's end marker, or stop early and add it. So the marker says nothing of what is there.
import { BadInput } from '@matchday/contracts';
import { messageOf } from '@matchday/core';
import type { Metadata } from 'sharp';
import { damaged, loadSharp } from './sharp.js';

const END_MARKER = Buffer.of(0xff, 0xd9);
/** What the decoder paints where the data has run out. */
const FILLER_LEVEL = 128;
/** A strip this thin hides nobody. */
const MAX_MISSING_SHARE = 0.05;
const SAMPLE = { columns: 8, rows: 60 };

/** The file with an end marker, and without the zeros that pad a buffer of fixed size. */
export function withEndMarker(bytes: Buffer): Buffer {
  if (bytes.subarray(-2).equals(END_MARKER)) return bytes;
  let end = bytes.length;
  while (bytes[end - 1] === 0) end--;
  // In the data, 0xff is always followed by a zero.
  return Buffer.concat([bytes.subarray(0, end + 1), END_MARKER]);
}

export async function checkJpegIsWhole(bytes: Buffer, { isProgressive, space }: Metadata): Promise<void> {
  // A progressive file that stops early is blurred all over, and in CMYK the filler is not grey.
  if (isProgressive || space === 'cmyk') {
    if (/premature end/i.test(await decodersWarning(bytes))) throw cutShort('its end');
    return;
  }
  const share = await shareOfFiller(bytes);
  // A picture may really end in that grey, and then the decoder has no complaint.
  if (share > MAX_MISSING_SHARE && (await decodersWarning(bytes))) {
    throw cutShort(`about ${Math.round(share * 100)}% of it`);
  }
}

async function shareOfFiller(bytes: Buffer): Promise<number> {
  const sharp = await loadSharp();
  const levels = await sharp(bytes, { failOn: 'error', ignoreIcc: true })
    .resize(SAMPLE.columns, SAMPLE.rows, { fit: 'fill', kernel: 'nearest' })
    .raw()
    .toBuffer()
    .catch(damaged);
  return 1 - (levels.findLastIndex((level) => level !== FILLER_LEVEL) + 1) / levels.length;
}

/** At full size, as libvips looks for warnings only between strips of rows. */
async function decodersWarning(bytes: Buffer): Promise<string> {
  const sharp = await loadSharp();
  return sharp(bytes, { failOn: 'warning' })
    .extractChannel(0)
    .raw()
    .toBuffer()
    .then(() => '', messageOf);
}

function cutShort(what: string): BadInput {
  return new BadInput(
    'unreadable_object',
    `The image is damaged: ${what} is missing. Check that the camera or upload sends whole files`,
  );
}

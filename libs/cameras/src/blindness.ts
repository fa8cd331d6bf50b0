// A picture that shows nothing would be counted as an empty line, and send every fan there.
import { hash } from 'node:crypto';
import { CameraFailure } from './failure.js';
import { MAX_SIDE_PIXELS, type Frame } from './frame.js';
import { pixelBytes } from './jpeg.js';

/** Shrinking a picture this far averages its sensor's noise away. */
const [COLUMNS, ROWS] = [96, 54];
/** Grey levels, of 255, that differ by no more than this are the same. */
const SAME_LEVELS = 3;
/** The rest leaves room for a clock or "NO SIGNAL" written over the picture. */
const FLAT_SHARE = 0.97;
/** A covered lens shades smoothly from one side to the other, with no edge. */
const MIN_EDGE_SHARE = 0.002;
const BLACK_LEVEL = 32;

/** A picture as a JPEG within `MAX_SIDE_PIXELS`, and why it cannot be counted if it is black or blank. */
export async function examine(picture: Buffer): Promise<{ jpeg: Buffer; blind?: string }> {
  const { default: sharp } = await import('sharp');
  try {
    // Many cameras' JPEGs draw a warning, but one that is cut short would lose its lower people.
    const image = sharp(picture, { failOn: 'truncated', autoOrient: true });
    const { format, width, height } = await image.metadata();
    if (!['jpeg', 'png', 'webp'].includes(format)) throw new Error(format);
    const isFit = format === 'jpeg' && Math.max(width, height) <= MAX_SIDE_PIXELS;
    const within = { fit: 'inside', withoutEnlargement: true } as const;
    const jpeg = isFit
      ? picture
      : await image.clone().resize(MAX_SIDE_PIXELS, MAX_SIDE_PIXELS, within).jpeg({ quality: 88 }).toBuffer();
    const grey = await image
      .resize(COLUMNS, ROWS, { fit: 'fill' })
      .removeAlpha()
      .greyscale()
      .raw()
      .toBuffer();
    return { jpeg, blind: whyEmpty(grey) };
  } catch {
    throw new CameraFailure('unknown codec', 'the camera sent no whole JPEG, PNG or WebP picture');
  }
}

function whyEmpty(grey: Buffer): string | undefined {
  const median = Uint8Array.from(grey).sort()[grey.length >> 1]!;
  const differ = (level: number, other = level): boolean => Math.abs(level - other) > SAME_LEVELS;
  let [flat, edges] = [0, 0];
  grey.forEach((level, index) => {
    if (!differ(level, median)) flat++;
    const right = (index + 1) % COLUMNS === 0 ? undefined : grey[index + 1];
    if (differ(level, right) || differ(level, grey[index + COLUMNS])) edges++;
  });
  if (flat < FLAT_SHARE * grey.length && edges >= MIN_EDGE_SHARE * grey.length) return undefined;
  return `the picture is ${median < BLACK_LEVEL ? 'black' : 'blank'}`;
}

/** A camera has shown its noise once this many frames in a row differ from the one before. */
const NOISY_RUN = 3;
const MIN_REPEATS = 2;
const FROZEN_AFTER_MS = { noisy: 15_000, other: 15 * 60_000 };

/**
 * A sensor's noise makes every picture of a still scene differ, so only an exact repeat counts as frozen.
 * A source that never showed noise may just be very clean, and is given far longer.
 */
export class FreezeWatch {
  private fingerprint?: string;
  private changedMs = 0;
  private changes = 0;
  private repeats = 0;
  private isNoisy = false;

  isFrozen({ picture, isNewlyEncoded }: Frame, nowMs: number): boolean {
    const fingerprint = hash('sha1', pixelBytes(picture));
    if (fingerprint === this.fingerprint) {
      this.changes = 0;
      if (isNewlyEncoded) this.repeats++;
    } else {
      if (this.fingerprint && ++this.changes >= NOISY_RUN) this.isNoisy = true;
      [this.fingerprint, this.changedMs, this.repeats] = [fingerprint, nowMs, 0];
    }
    const limitMs = FROZEN_AFTER_MS[this.isNoisy ? 'noisy' : 'other'];
    return this.repeats >= MIN_REPEATS && nowMs - this.changedMs >= limitMs;
  }
}

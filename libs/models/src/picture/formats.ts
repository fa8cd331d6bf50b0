import { BadInput } from '@matchday/contracts';

export const PICTURE_LIMITS = { bytes: 20 * 1024 * 1024, pixels: 64_000_000 } as const;

/** Only these reach a decoder, since libvips would also open SVG. AVIF and HEIC share a container and some brands. */
const SIGNATURES = {
  JPEG: /^\xff\xd8\xff/,
  PNG: /^\x89PNG/,
  WebP: /^RIFF.{4}WEBP/s,
  AVIF: /^.{4}ftyp(.{4}){0,8}avi[fs]/s,
  HEIC: /^.{4}ftyp(hei[cx]|hev[cx]|mif1|msf1)/s,
  TIFF: /^(II[*+]\0|MM\0[*+])/,
  GIF: /^GIF8[79]a/,
  BMP: /^BM.{13}\0{3}/s,
};

export type Format = keyof typeof SIGNATURES;

export function formatOf(bytes: Buffer): Format {
  const start = bytes.toString('latin1', 0, 48);
  const formats = Object.keys(SIGNATURES) as Format[];
  const format = formats.find((name) => SIGNATURES[name].test(start));
  if (format) return format;
  throw new BadInput(
    'unreadable_object',
    `The file ${whatElse(start)}. Send an image in one of these formats: ${formats.join(', ')}`,
  );
}

/** What cameras and their scripts most often save in a picture's place. */
function whatElse(start: string): string {
  if (start === '') return 'is empty';
  if (/^\s*<(!doctype html|html)/i.test(start))
    return "is a web page, perhaps a camera's sign-in or error page";
  if (/^(data:image\/|\/9j\/|iVBOR)/.test(start)) return 'is base64 text, which must be decoded first';
  return 'is not an image that can be read';
}

export function checkPixels({ width, height }: { width: number; height: number }): void {
  if (width * height <= PICTURE_LIMITS.pixels) return;
  throw new BadInput(
    'too_large',
    `The image has ${width} x ${height} pixels, over ${PICTURE_LIMITS.pixels} in all. Scale it down`,
  );
}

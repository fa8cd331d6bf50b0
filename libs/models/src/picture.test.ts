import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { BadInput } from '@matchday/contracts';
import { packagePath } from '@matchday/core';
import { plainPicture } from '@matchday/testing/tiny-models';
import { ffmpeg } from '@matchday/testing/videos';
import { Picture, PICTURE_LIMITS } from './picture.js';

/** 40 by 20: black on the left, white on the right. */
const halves = () =>
  sharp(
    Buffer.alloc(40 * 20 * 3).map((_, at) => (Math.floor(at / 3) % 40 < 20 ? 0 : 255)),
    { raw: { width: 40, height: 20, channels: 3 } },
  );
const turned = async () =>
  sharp(await halves().rotate(270).png().toBuffer()).withMetadata({ orientation: 6 });
const seeThrough = () =>
  sharp(
    Buffer.alloc(40 * 20 * 4).map((_, at) => (at % 4 === 3 && Math.floor(at / 4) % 40 < 20 ? 255 : 0)),
    { raw: { width: 40, height: 20, channels: 4 } },
  );

test.each([
  ['JPEG', () => halves().jpeg()],
  ['progressive JPEG', () => halves().jpeg({ progressive: true })],
  ['grey JPEG', () => halves().toColourspace('b-w').jpeg()],
  ['CMYK JPEG', () => halves().toColourspace('cmyk').jpeg()],
  ['JPEG turned by EXIF', async () => (await turned()).jpeg()],
  ['PNG', () => halves().png()],
  ['16-bit grey PNG', () => halves().toColourspace('grey16').png()],
  ['palette PNG', () => halves().png({ palette: true })],
  ['see-through PNG', () => seeThrough().png()],
  ['AVIF', () => halves().avif({ effort: 0 })],
  ['TIFF', () => halves().tiff({ compression: 'lzw' })],
  ['TIFF turned by its tag', async () => (await turned()).tiff()],
  ['GIF', () => halves().gif()],
  ['WebP', () => halves().webp()],
  ['WebP turned by EXIF', async () => (await turned()).webp()],
])('a %s gives the same upright RGB pixels', async (_, encode) => {
  const picture = await Picture.fromFile(await (await encode()).toBuffer());
  const { data } = await picture.rgb(8, 4);

  expect([picture.width, picture.height, data.length]).toEqual([40, 20, 8 * 4 * 3]);
  for (const row of [0, 24]) {
    expect(Math.max(...data.subarray(row * 3, row * 3 + 3))).toBeLessThan(50);
    expect(Math.min(...data.subarray(row * 3 + 21, row * 3 + 24))).toBeGreaterThan(235);
  }
});

test('grey pixels of a video frame become RGB', async () => {
  const picture = await Picture.fromPixels({
    data: new Uint8Array(4).fill(90),
    width: 2,
    height: 2,
    channels: 1,
  });
  expect([...(await picture.rgb(1, 1)).data]).toEqual([90, 90, 90]);
});

test('too many pixels are refused from the header alone', async () => {
  const png = await plainPicture('red');
  png.writeUInt32BE(30_000, 16);
  png.writeUInt32BE(30_000, 20);
  png.writeUInt32BE(crc32(png.subarray(12, 29)), 29);
  await expect(Picture.fromFile(png)).rejects.toMatchObject({
    reason: 'too_large',
    message: expect.stringContaining('30000 x 30000'),
  });
});

test('too many bytes are refused', async () => {
  await expect(Picture.fromFile(Buffer.alloc(PICTURE_LIMITS.bytes + 1))).rejects.toMatchObject({
    reason: 'too_large',
  });
});

test.each([
  ['an empty file', async () => Buffer.alloc(0)],
  ['SVG', async () => Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')],
  ['a JPEG of a header alone', async () => (await halves().jpeg().toBuffer()).subarray(0, 30)],
  ['a JPEG cut short', async () => (await halves().resize(800).jpeg().toBuffer()).subarray(0, -500)],
])('%s is unreadable', async (_, bytes) => {
  const decoded = Picture.fromFile(await bytes()).then((picture) => picture.rgb(8, 4));
  await expect(decoded).rejects.toMatchObject({ reason: 'unreadable_object' });
});

const PHOTO = readFileSync(packagePath('assets/trial/people.jpg'));
const END_MARKER = Buffer.of(0xff, 0xd9);
const converted = (args) => ffmpeg(`-i in ${args}`, PHOTO);
const firstPart = (bytes, share) => bytes.subarray(0, bytes.length * share);
const levelsOf = async (bytes) => (await (await Picture.fromFile(bytes)).rgb(32, 20)).data;

async function meanDifference(bytes, reference) {
  const [levels, wanted] = [await levelsOf(bytes), await levelsOf(reference)];
  return levels.reduce((sum, level, at) => sum + Math.abs(level - wanted[at]), 0) / levels.length;
}

test.each([
  ['a JPEG without its end marker', () => PHOTO.subarray(0, -2)],
  ['a JPEG padded with zeros in its place', () => Buffer.concat([PHOTO.subarray(0, -2), Buffer.alloc(999)])],
  ['a JPEG with a trailer', () => Buffer.concat([PHOTO, Buffer.from('camera 7')])],
  [
    'a progressive JPEG without it',
    async () => (await sharp(PHOTO).jpeg({ progressive: true }).toBuffer()).subarray(0, -2),
  ],
  ['a HEIC that is stored on its side', () => readFileSync(packagePath('test/support/people.heic'))],
  ['a BMP of 24 bits', () => converted('out.bmp')],
  ['a BMP of 32 bits', () => converted('-pix_fmt bgra out.bmp')],
  ['a BMP of 16 bits', () => converted('-pix_fmt rgb565le out.bmp')],
  ['a PNG that fills 16 bits', () => converted('-pix_fmt rgb48be out.png')],
  [
    'a colour PNG that uses 12 bits of 16',
    () => converted('-vf format=rgb48le,lutrgb=r=val/16:g=val/16:b=val/16 out.png'),
  ],
])('%s shows the photo', async (_, bytes) => {
  expect(await meanDifference(await bytes(), PHOTO)).toBeLessThan(4);
});

test.each([
  ['a narrow 16-bit PNG', '-vf format=gray16le,lut=c0=29300+val/128 out.png'],
  ['a narrow 16-bit TIFF', '-vf format=gray16le,lut=c0=7000+val/256 out.tiff'],
  ['one with a hot pixel', "-vf format=gray16le,geq='if(X+Y,29300+p(X,Y)/128,65535)' out.png"],
  ['a grey BMP', '-pix_fmt gray out.bmp'],
])('%s shows the photo in grey', async (_, args) => {
  expect(await meanDifference(await converted(args), await converted('-pix_fmt gray out.png'))).toBeLessThan(
    4,
  );
});

test.each([
  [
    'closed after a fifth',
    () => Buffer.concat([firstPart(PHOTO, 0.2), END_MARKER]),
    /about [678]\d% of it is missing/,
  ],
  ['left open after four fifths', () => firstPart(PHOTO, 0.8), /about [12]\d% of it is missing/],
  [
    'whose buffer was half filled',
    () => Buffer.concat([firstPart(PHOTO, 0.5), Buffer.alloc(40_000)]),
    /missing/,
  ],
  [
    'that is progressive and stops early',
    async () =>
      Buffer.concat([firstPart(await sharp(PHOTO).jpeg({ progressive: true }).toBuffer(), 0.2), END_MARKER]),
    /missing/,
  ],
])('a JPEG %s is refused', async (_, bytes, cause) => {
  await expect(Picture.fromFile(await bytes())).rejects.toMatchObject({
    reason: 'unreadable_object',
    message: expect.stringMatching(cause),
  });
});

test("a whole JPEG in the decoder's own grey is read", async () => {
  expect(
    (
      await levelsOf(
        await sharp(await plainPicture('#808080'))
          .jpeg()
          .toBuffer(),
      )
    )[0],
  ).toBe(128);
});

test('a BMP that claims too many pixels is refused from its header', async () => {
  const bmp = await converted('out.bmp');
  bmp.writeInt32LE(-200_000, 22);
  await expect(Picture.fromFile(bmp)).rejects.toMatchObject({ reason: 'too_large' });
});

test("a camera's error page is named as one", async () => {
  await expect(Picture.fromFile(Buffer.from('<!DOCTYPE html><title>401'))).rejects.toThrow(/web page.*JPEG/);
});

test('a damaged file gives pixels or a rejection, and nothing else', async () => {
  const files = await Promise.all(
    ['jpeg', 'png', 'tiff', 'gif', 'webp'].map((format) => halves().toFormat(format).toBuffer()),
  );
  files.push(
    await converted('-s 40x20 out.bmp'),
    await converted('-s 40x20 -pix_fmt gray16le out.tiff'),
    readFileSync(packagePath('test/support/people.heic')),
  );
  const changes = fc.array(fc.tuple(fc.nat(600), fc.nat(255)), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...files),
      changes,
      fc.constantFrom(1, 1, 0.9, 0.3),
      async (file, bytes, share) => {
        const changed = Buffer.from(firstPart(file, share));
        for (const [at, byte] of bytes) changed[at % changed.length] = byte;
        const outcome = await levelsOf(changed).catch((error) => error);
        return outcome instanceof BadInput || outcome.length === 32 * 20 * 3;
      },
    ),
    { seed: 14, numRuns: Number(process.env.FUZZ_RUNS ?? 40) },
  );
});

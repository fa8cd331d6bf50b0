import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { plainPicture } from '@matchday/testing/tiny-models';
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
  ['TIFF', () => halves().tiff().toBuffer()],
  ['a JPEG of a header alone', async () => (await halves().jpeg().toBuffer()).subarray(0, 30)],
  ['a JPEG cut short', async () => (await halves().resize(800).jpeg().toBuffer()).subarray(0, -500)],
])('%s is unreadable', async (_, bytes) => {
  const decoded = Picture.fromFile(await bytes()).then((picture) => picture.rgb(8, 4));
  await expect(decoded).rejects.toMatchObject({ reason: 'unreadable_object' });
});

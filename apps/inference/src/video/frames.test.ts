import { randomUUID } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { findProgram } from '@matchday/programs';
import { ffmpeg, redInput } from '@matchday/testing/videos';
import { readFrames, wrapGreyVideo } from './frames.js';
import { planOf } from './plan.js';
import { probe } from './probe.js';

const { signal } = new AbortController();
/** A frame's red tells which of the file's 50 it is. */
const NUMBERED = redInput(5, 'N*5');
const numberOf = ({ data }) => Math.round(data[0] / 5);
const SHARP = '-crf 1 -g 14 -sc_threshold 0';

let folder, program;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'matchday-frames-'));
  program = await findProgram('ffmpeg');
});
afterAll(() => rm(folder, { recursive: true }));

async function save(bytes) {
  const file = join(folder, randomUUID());
  await writeFile(file, bytes);
  return file;
}

async function sample(bytes, { segmentSeconds = 2, ...tags } = {}) {
  const file = await save(bytes);
  const plan = planOf(
    await probe(program, file, 60, signal),
    { area: null, fps: 1, height: 360, grey: false, ...tags },
    segmentSeconds,
  );
  const [frames, greyPieces] = [[], []];
  for (const segment of plan.seekSeconds.keys()) {
    const greyFile = tags.grey ? `${file}-${segment}` : undefined;
    await readFrames(
      { program, file, plan, segment, greyFile, concurrency: 2, signal },
      async (pixels, frame) => {
        expect(frame).toBe(frames.length);
        frames.push(pixels);
      },
    );
    if (greyFile) greyPieces.push(await readFile(greyFile));
  }
  return { plan, frames, numbers: frames.map(numberOf), greyPieces };
}

describe('sampling', () => {
  it.each([
    ['H.264 with B-frames', `${SHARP} out.mp4`],
    [
      'HEVC with open groups, in MOV',
      '-c:v libx265 -x265-params log-level=none:keyint=14:open-gop=1:scenecut=0:crf=1 -tag:v hvc1 out.mov',
    ],
    [
      'VP9 in WebM, as a browser records it',
      '-c:v libvpx-vp9 -lossless 1 -g 14 -deadline realtime -live 1 out.webm',
    ],
    ['Matroska whose clock starts late', `${SHARP} -output_ts_offset 100.25 out.mkv`],
  ])('takes the same frames, across segments, from %s', async (_, encoding) => {
    const { numbers } = await sample(await ffmpeg(`${NUMBERED} ${encoding}`), {
      fps: 2.5,
      segmentSeconds: 2.8,
    });
    expect(numbers).toEqual([0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48]);
  });

  it('takes the picture on show when the frame rate varies, up to the very last', async () => {
    const video = await ffmpeg(
      `${NUMBERED} -vf select='lt(n,4)+eq(n,13)+between(n,37,40)' -vsync vfr ${SHARP} out.mp4`,
    );
    expect((await sample(video)).numbers).toEqual([0, 3, 13, 13, 40]);
  });

  it('takes a last frame that is alone in its segment, and a video of one frame', async () => {
    expect(
      (await sample(await ffmpeg(`${NUMBERED} -frames:v 21 out.mkv`), { grey: true })).frames,
    ).toHaveLength(3);
    expect(
      (await sample(await ffmpeg(`${NUMBERED} -frames:v 1 out.mp4`), { grey: true })).frames,
    ).toHaveLength(1);
  });

  it('leaves out what a trimmed clip hides', async () => {
    const trimmed = await ffmpeg(
      '-ss 0.7 -i in -c copy out.mov',
      await ffmpeg(`${NUMBERED} ${SHARP} out.mp4`),
    );
    expect((await sample(trimmed)).numbers).toEqual([7, 17, 27, 37, 47]);
  });

  it('follows a video whose size changes part-way', async () => {
    const half = (filter) => ffmpeg(`${NUMBERED} -vf ${filter} -vsync passthrough ${SHARP} -bf 0 out.h264`);
    const joined = Buffer.concat([
      await half('trim=end_frame=30'),
      await half('trim=start_frame=30,scale=48:32'),
    ]);
    expect((await sample(await ffmpeg('-r 10 -i in -c copy out.mp4', joined))).numbers).toEqual([
      0, 10, 20, 30, 40,
    ]);
  });

  it('turns a rotated video upright, and scales its short side', async () => {
    const sideways = await ffmpeg(`${redInput(1, '255*lt(X,48)')} out.mp4`);
    // A quarter turn clockwise in the track's matrix, as a phone writes it.
    const matrix = sideways.indexOf('tkhd') + 44;
    [0, 0x10000, 0, -0x10000, 0].forEach((value, index) => sideways.writeInt32BE(value, matrix + 4 * index));
    const [{ width, height, data }] = (await sample(sideways, { height: 32 })).frames;
    expect([width, height]).toEqual([32, 48]);
    expect([data[3 * 31] > 200, data.at(-3 * 32) > 200]).toEqual([true, false]);
  });

  it('makes a grey video with each frame of the original once', async () => {
    const { frames, greyPieces, plan } = await sample(
      await ffmpeg(`${redInput(5, '255*lt(X,2*N)')} ${SHARP} out.mp4`),
      { grey: true },
    );
    expect(frames.map(({ channels }) => channels)).toEqual([1, 1, 1, 1, 1]);
    const file = join(folder, 'grey.mp4');
    await wrapGreyVideo(program, await save(Buffer.concat(greyPieces)), plan.greyFps, file, signal);
    const again = await sample(await readFile(file), { fps: 10, segmentSeconds: 6 });
    const litColumns = ({ data }) => data.subarray(0, 96 * 3).filter((value) => value > 38).length / 3;
    expect(again.frames.map(litColumns)).toEqual(
      Array.from({ length: 50 }, (_, frame) => Math.min(96, 2 * frame)),
    );
    expect(again.frames.every(({ data }) => Math.abs(data[0] - data[2]) <= 1)).toBe(true);
    expect(again.plan.durationSeconds).toBe(5);
  });
});

describe('a file that cannot be used', () => {
  const causeOf = async (bytes, maxSeconds = 60) =>
    probe(program, await save(bytes), maxSeconds, signal).then(
      () => 'none',
      (error) => `${error.reason}: ${error.message}`,
    );

  it.each([
    ['MP4 with its index first', '-movflags +faststart out.mp4'],
    ['MP4 with its index last', 'out.mp4'],
    ['MP4 in fragments', '-g 10 -movflags frag_keyframe+empty_moov out.mp4'],
    ['WebM', '-c:v libvpx -deadline realtime out.webm'],
  ])('is known to be cut short: %s', async (_, encoding) => {
    const whole = await ffmpeg(`-f lavfi -i testsrc2=s=96x64:r=10:d=4 -pix_fmt yuv420p ${encoding}`);
    for (const share of [0.005, 0.2537, 0.9503]) {
      const cause = await causeOf(whole.subarray(0, whole.length * share));
      expect(cause).toMatch(/^unreadable_object: the file is cut short/);
      expect(cause).not.toMatch(/ @ |matchday-frames/);
    }
  });

  it('is told apart: sound alone, not a video, too long, too large', async () => {
    expect(await causeOf(await ffmpeg('-f lavfi -i sine=d=1 out.mp4'))).toMatch(
      /^unreadable_object: the file has no picture/,
    );
    expect(await causeOf('just some words')).toMatch(
      /^unreadable_object: the file is not an MP4, MOV, WebM or Matroska video/,
    );
    expect(await causeOf(await ffmpeg(`${NUMBERED} out.mp4`), 4)).toMatch(
      /^too_large: .*VIDEO_MAX_SECONDS \(4\)/,
    );
    expect(
      await causeOf(await ffmpeg('-f lavfi -i color=s=4200x4200 -frames:v 1 -preset ultrafast out.mp4')),
    ).toMatch(/^too_large: .*pixels/);
  });

  it('cannot make FFmpeg read another file', async () => {
    await writeFile(join(folder, 'other.mp4'), await ffmpeg(`${NUMBERED} out.mp4`));
    for (const playlist of [
      'ffconcat version 1.0\nfile other.mp4\n',
      '#EXTM3U\n#EXT-X-TARGETDURATION:5\n#EXTINF:5,\nother.mp4\n#EXT-X-ENDLIST\n',
    ]) {
      expect(await causeOf(playlist)).toMatch(/^unreadable_object: the file is not an MP4/);
    }
  });
});

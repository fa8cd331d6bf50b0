// Small videos, made on the spot.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from '@matchday/programs';

/** Runs FFmpeg in a folder that holds `input` as the file `in`, and gives the file that the last argument names. */
export async function ffmpeg(args: string, input?: Buffer): Promise<Buffer> {
  const { path, env } = await findProgram('ffmpeg');
  const cwd = await mkdtemp(join(tmpdir(), 'matchday-clip-'));
  try {
    if (input) await writeFile(join(cwd, 'in'), input);
    const list = args.trim().split(/\s+/);
    await promisify(execFile)(path, ['-nostdin', '-v', 'error', ...list], { env, cwd });
    return await readFile(join(cwd, list.at(-1)!));
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

/** FFmpeg's input for a 96 x 64 video at 10 frames a second whose red, in frame N, is the expression `red`. */
export function redInput(seconds: number, red: string): string {
  return `-f lavfi -i color=s=96x64:r=10:d=${seconds},format=gbrp,geq=r='${red}':g=0:b=0,format=yuv420p`;
}

/** To the counting handler it shows 0, 1, 2, 0, 1, 2… people, changing each second. */
export function countingVideo(seconds: number): Promise<Buffer> {
  return ffmpeg(`${redInput(seconds, '40+100*mod(floor(N/10),3)')} -g 15 -movflags +faststart out.mp4`);
}

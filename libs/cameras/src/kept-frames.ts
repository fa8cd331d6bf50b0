import { formatTime } from '@matchday/contracts';
import type { Clock } from '@matchday/core';
import type { ObjectStore } from '@matchday/storage';
import { camerasPrefix } from './reports.js';

/** Frames show people, so few are kept: enough for inference and the console to be a little behind. */
export const KEPT_FRAMES = 8;
export const KEEP_MS = 10 * 60_000;
const FRAME_NAME = /^([^/]+)\/\d{8}T\d{9}Z\.jpg$/;

interface Kept {
  uri: string;
  writtenMs: number;
}

/** The frames in the bucket. Each has its own name, so a count always belongs to the picture that it names. */
export class KeptFrames {
  /** By camera, the oldest first. */
  private readonly frames = new Map<string, Kept[]>();
  private readonly prefix: string;

  constructor(
    private readonly store: ObjectStore,
    bucket: string,
    private readonly clock: Clock,
  ) {
    this.prefix = camerasPrefix(bucket);
  }

  /** Takes on what earlier runs left behind. */
  async adopt(): Promise<void> {
    for (const { uri, updatedMs } of (await this.store.list(this.prefix)).reverse()) {
      const [, camera] = FRAME_NAME.exec(uri.slice(this.prefix.length)) ?? [];
      if (camera && !this.of(camera).some((kept) => kept.uri === uri))
        this.of(camera).unshift({ uri, writtenMs: updatedMs });
    }
  }

  async add(camera: string, jpeg: Buffer, takenMs: number): Promise<string> {
    const uri = `${this.prefix}${camera}/${formatTime(takenMs).replaceAll(/[-:.]/g, '')}.jpg`;
    await this.store.write(uri, jpeg, { contentType: 'image/jpeg' });
    this.of(camera).push({ uri, writtenMs: this.clock.nowMs() });
    return uri;
  }

  newest(camera: string): string | undefined {
    return this.frames.get(camera)?.at(-1)?.uri;
  }

  /** Deletes what is too old or too many. A frame that cannot be deleted now stays listed for the next call. */
  async trim(cameras: Iterable<string> = this.frames.keys()): Promise<void> {
    for (const camera of cameras) {
      const kept = this.of(camera);
      while (kept[0] && (kept.length > KEPT_FRAMES || this.clock.nowMs() - kept[0].writtenMs > KEEP_MS)) {
        const [oldest] = kept;
        await this.store.delete(oldest.uri);
        if (kept[0] === oldest) kept.shift();
      }
    }
  }

  private of(camera: string): Kept[] {
    if (!this.frames.has(camera)) this.frames.set(camera, []);
    return this.frames.get(camera)!;
  }
}

/** The longer side of a frame. The models look at less, and the uplink carries every byte. */
export const MAX_SIDE_PIXELS = 1280;
/** A camera that sends nothing for this long has hung. */
export const SILENCE_LIMIT_MS = 10_000;

export interface Frame {
  picture: Buffer;
  /** Whether a key frame has come since the last frame of a video. Between them, a still scene repeats exactly. */
  kind: 'picture' | 'after key' | 'between keys';
}

export interface ReadOptions {
  everySeconds: number;
  signal: AbortSignal;
  /** Only the first frame is wanted, as soon as it can be had. */
  once?: boolean;
}

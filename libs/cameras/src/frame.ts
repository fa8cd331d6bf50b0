/** The longer side of a frame. The models look at less, and the uplink carries every byte. */
export const MAX_SIDE_PIXELS = 1280;
/** A camera that sends nothing for this long has hung. */
export const SILENCE_LIMIT_MS = 10_000;

export interface Frame {
  picture: Buffer;
  /** False if the encoder may have made it by repeating the last one, as it does for a still scene. */
  isNewlyEncoded: boolean;
}

export interface ReadOptions {
  everySeconds: number;
  signal: AbortSignal;
  /** Only the first frame is wanted, as soon as it can be had. */
  once?: boolean;
}

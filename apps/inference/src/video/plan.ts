import type { Size, Timeline } from './probe.js';
import type { Tags } from './tags.js';

/** With VIDEO_SEGMENT_SECONDS, this keeps a segment's work well inside its push's deadline. */
const MAX_FRAMES_PER_SEGMENT = 60;
const MAX_GREY_FPS = 60;
/** Bounds the long side of a very wide video, as a multiple of the short side that was asked for. */
const MAX_ASPECT = 4;
/** Undoes binary error in times, and is far below any file's tick. */
const SLACK_SECONDS = 1e-7;

/**
 * How one video is cut up. Frame `n` is the picture on show `n / fps` seconds after the first, so every instance
 * agrees on which frames are a segment's, whatever the file's own frame rate does.
 */
export interface Plan extends Size {
  fps: number;
  frames: number;
  framesPerSegment: number;
  durationSeconds: number;
  /** Set if the video is to be grey. */
  greyFps: number | null;
  /** The first picture's time on the file's own clock. */
  originSeconds: number;
  /** For each segment, the key frame on that clock from which to decode; null is the start of the file. */
  seekSeconds: (number | null)[];
  /** Set if pictures are timed by counting them: the time from each to the next. */
  stepSeconds?: number;
}

export function planOf(video: Timeline & Size, { fps, height, grey }: Tags, segmentSeconds: number): Plan {
  const { firstFrameTime: originSeconds, keyTimes } = video;
  const spanSeconds = video.lastFrameTime - originSeconds;
  const frames = Math.floor((spanSeconds + SLACK_SECONDS) * fps) + 1;
  const framesPerSegment = clamp(Math.round(segmentSeconds * fps), 1, MAX_FRAMES_PER_SEGMENT);
  let key = 0;
  const seekSeconds = Array.from({ length: Math.ceil(frames / framesPerSegment) }, (_, segment) => {
    const startTime = originSeconds + (segment * framesPerSegment) / fps + SLACK_SECONDS;
    while ((keyTimes[key + 1] ?? Infinity) <= startTime) key++;
    return key === 0 ? null : Math.ceil(keyTimes[key]! * 1e6) / 1e6;
  });
  const sourceFps = Math.round((video.frames - 1) / spanSeconds) || 1;
  return {
    ...scaled(video, height),
    fps,
    frames,
    framesPerSegment,
    durationSeconds: Math.round((video.endTime - originSeconds) * 1000) / 1000,
    greyFps: grey ? clamp(sourceFps, Math.ceil(fps), MAX_GREY_FPS) : null,
    originSeconds,
    seekSeconds,
    stepSeconds: video.stepSeconds,
  };
}

export function segmentCount(plan: Plan): number {
  return plan.seekSeconds.length;
}

/** From `first` up to, but without, `end`. */
export function framesOf(
  { frames, framesPerSegment }: Plan,
  segment: number,
): { first: number; end: number } {
  return { first: segment * framesPerSegment, end: Math.min(frames, (segment + 1) * framesPerSegment) };
}

/** Never larger than the video is. The sides are even, as H.264 needs. */
function scaled({ width, height }: Size, shortSide: number): Size {
  const scale = Math.min(
    1,
    shortSide / Math.min(width, height),
    (MAX_ASPECT * shortSide) / Math.max(width, height),
  );
  const even = (side: number): number => Math.max(2, Math.round((side * scale) / 2) * 2);
  return { width: even(width), height: even(height) };
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value));
}

import { defineSettings, setting } from '@matchday/core';

export const FPS_RANGE = { min: 0.01, max: 30 };
export const HEIGHT_RANGE = { min: 32, max: 2160 };

export class VideoSettings extends defineSettings({
  /** Frames of a video to sample a second. */
  VIDEO_FPS: setting.number(1, FPS_RANGE),
  /** The short side of a video's frames, in pixels. */
  VIDEO_HEIGHT: setting.integer(360, HEIGHT_RANGE),
  /** Turns every video grey. */
  VIDEO_GREY: setting.flag(false),
  /** The largest video file. */
  VIDEO_MAX_BYTES: setting.integer(500_000_000, { min: 1 }),
  /** The longest video. */
  VIDEO_MAX_SECONDS: setting.seconds(14_400, { min: 1, max: 86_400 }),
  /** The length of a segment, which holds at most 60 sampled frames; lower it for a slow model. */
  VIDEO_SEGMENT_SECONDS: setting.seconds(30, { min: 1, max: 120 }),
  /** Segments of one video that are under way at once, across all instances. */
  VIDEO_PARALLEL_SEGMENTS: setting.integer(4, { min: 1, max: 1000 }),
  /** Segments that one instance works on at once. */
  VIDEO_CONCURRENCY: setting.integer(2, { min: 1, max: 64 }),
}) {}

import { defineSettings, setting } from '@matchday/core';

export const FPS_RANGE = { min: 0.01, max: 30 };
export const HEIGHT_RANGE = { min: 32, max: 2160 };

export class VideoSettings extends defineSettings({
  VIDEO_FPS: setting.number(1, FPS_RANGE),
  VIDEO_HEIGHT: setting.integer(360, HEIGHT_RANGE),
  VIDEO_GREY: setting.flag(false),
  VIDEO_MAX_BYTES: setting.integer(500_000_000, { min: 1 }),
  VIDEO_MAX_SECONDS: setting.seconds(14_400, { min: 1, max: 86_400 }),
  VIDEO_SEGMENT_SECONDS: setting.seconds(30, { min: 1, max: 120 }),
  VIDEO_PARALLEL_SEGMENTS: setting.integer(4, { min: 1, max: 1000 }),
  VIDEO_CONCURRENCY: setting.integer(2, { min: 1, max: 64 }),
}) {}

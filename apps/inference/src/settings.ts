import { defineSettings, setting } from '@matchday/core';
import { modelSettings, patternSetting } from '@matchday/models';

export class InferenceSettings extends defineSettings({
  ...modelSettings,
  MODEL_PATTERN: patternSetting,
  MODEL_QUEUE_LIMIT: setting.integer(32, { min: 1 }),
  ANSWER_CACHE_SECONDS: setting.seconds(3600),
  SCENE_REUSE_SECONDS: setting.seconds(5, { max: 60 }),
}) {}

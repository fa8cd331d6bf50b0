import { defineSettings, setting } from '@matchday/core';
import { modelSettings, patternSetting } from '@matchday/models';
import { venueSettings } from '@matchday/venue';

export class InferenceSettings extends defineSettings({
  ...modelSettings,
  /** The models to watch, by default `models/*.onnx` in the first allowed bucket; it may match nothing. */
  MODEL_PATTERN: patternSetting,
  VENUE_URI: venueSettings.VENUE_URI,
  /** The pictures that one instance holds at once; past it, a push is refused and comes again. */
  MODEL_QUEUE_LIMIT: setting.integer(32, { min: 1 }),
  /** How long the answer about one version of a picture is shared by every area and instance; 0 turns that off. */
  ANSWER_CACHE_SECONDS: setting.seconds(3600),
  /** How long an area's count stands while its picture shows no change; 0 asks the model about every frame. */
  SCENE_REUSE_SECONDS: setting.seconds(5, { max: 60 }),
}) {}

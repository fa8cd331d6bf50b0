import { defineSettings, setting } from '@matchday/core';

export class SensorSettings extends defineSettings({
  OUTLIER_HISTORY_SECONDS: setting.seconds(600, { min: 1, max: 86_400 }),
  OUTLIER_MIN_READINGS: setting.integer(5, { min: 2 }),
  OUTLIER_DEVIATIONS: setting.number(4),
  OUTLIER_MIN_PERCENT: setting.number(5),
}) {}

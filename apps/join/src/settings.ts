import { defineSettings, setting } from '@matchday/core';
import { uriSetting } from '@matchday/storage';

export class JoinSettings extends defineSettings({
  MEMBERS_URI: uriSetting('gs://matchday/members.txt'),
  JOIN_MODE: setting.choice(['fixed', 'interval'], 'fixed'),
  JOIN_INTERVAL_SECONDS: setting.seconds(1800, { min: 0.001, max: 86_400 }),
}) {}

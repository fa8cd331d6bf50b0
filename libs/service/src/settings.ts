import { defineSettings, setting } from '@matchday/core';
import { pubsubSettings } from '@matchday/pubsub';
import { redisSettings, windowSettings } from '@matchday/state';
import { storageSettings } from '@matchday/storage';

/** What every service reads. */
export class ServiceSettings extends defineSettings({
  PORT: setting.integer(8080, { max: 65_535 }),
  HOST: setting.text(undefined, 'a host name or an IP address', /^[\w.:-]+$/),
  LOG_LEVEL: setting.choice(['debug', 'info', 'warn', 'error', 'silent'], 'info'),
  LOG_FORMAT: setting.choice(['json', 'pretty'], undefined),
  TIMERS: setting.flag(true),
  /** Cloud Run sets it. */
  K_SERVICE: setting.text(undefined),
  ...pubsubSettings,
  ...redisSettings,
  ...windowSettings,
  ...storageSettings,
}) {}

import { setting, type SettingValues } from '@matchday/core';

const TEN_YEARS_SECONDS = 315_360_000;

export const redisSettings = {
  REDIS_URL: setting.url('redis://127.0.0.1:6379', ['redis', 'rediss']),
  REDIS_PASSWORD: setting.secret(),
  REDIS_CA_CERT: {
    ...setting.text(undefined, 'PEM certificates', /-----BEGIN CERTIFICATE-----/),
    secret: true,
  },
  REDIS_CLUSTER: setting.flag(false),
  REDIS_PREFIX: setting.text('matchday', 'letters, digits, "_", "." and "-"', /^[\w.-]+$/),
};
export type RedisSettings = SettingValues<typeof redisSettings>;

export const windowSettings = {
  WINDOW_SECONDS: setting.seconds(30, { min: 0.001, max: 86_400 }),
  GRACE_SECONDS: setting.seconds(2, { max: 86_400 }),
  CLOSE_CAP_SECONDS: setting.seconds(30, { max: 86_400 }),
  RETENTION_SECONDS: setting.seconds(3600, { max: TEN_YEARS_SECONDS }),
  MAX_AGE_SECONDS: setting.seconds(604_800, { min: 1, max: 10 * TEN_YEARS_SECONDS }),
  MAX_FUTURE_SECONDS: setting.seconds(86_400, { max: TEN_YEARS_SECONDS }),
  MAX_RECORDS_PER_KEY: setting.integer(1000, { min: 2, max: 10_000 }),
};
export type WindowSettings = SettingValues<typeof windowSettings>;

import { defineSettings, setting } from '@matchday/core';

export class RideSettings extends defineSettings({
  RIDE_WINDOW_SECONDS: setting.seconds(60, { min: 0.1, max: 86_400 }),
  RIDE_MAX_WAIT_SECONDS: setting.seconds(300, { max: 86_400 }),
  RIDE_MAX_PICKUP_METRES: setting.integer(10_000, { min: 1, max: 1_000_000 }),
  TAXI_STALE_SECONDS: setting.seconds(180, { min: 0.1, max: 86_400 }),
  SURGE_CAP: setting.number(3, { min: 1, max: 100 }),

  // A key that cannot be a header would be quoted in fetch's error.
  ROUTES_API_KEY: { ...setting.text(undefined, 'an API key, with no spaces', /^[!-~]+$/), secret: true },
  ROUTES_API_URL: setting.url('https://routes.googleapis.com', ['https', 'http']),
  ROUTES_CANDIDATES: setting.integer(5, { max: 100 }),
  ROUTES_MAX_ELEMENTS: setting.integer(3000, { min: 2, max: 100_000 }),
  ROUTES_TIMEOUT_SECONDS: setting.seconds(5, { min: 0.001, max: 60 }),
  ROUTES_CACHE_SECONDS: setting.seconds(3600, { max: 2_592_000 }),
}) {}

import { availableParallelism } from 'node:os';
import { setting, type SettingValues } from '@matchday/core';

export const modelSettings = {
  MODEL_HANDLER: setting.text(
    'local',
    'local, vertex, genai or the path of a .js or .ts file',
    /^(local|vertex|genai|.+\.m?[jt]s)$/,
  ),
  MODEL_QUESTION: setting.text('Are there any people in this picture'),
  MODEL_PRECISION: setting.choice(['int8', 'float'], 'int8'),
  // One core is left for requests and decoding.
  MODEL_THREADS: setting.integer(Math.min(4, Math.max(1, availableParallelism() - 1)), { min: 1, max: 64 }),
  GEMINI_MODEL: setting.text('gemini-3.5-flash-lite', 'a model name', /^[\w.@/-]+$/),
  GEMINI_LOCATION: setting.text('global', 'a location such as global, us or europe-west4', /^[a-z0-9-]+$/),
  GEMINI_API_KEY: setting.secret(),
  GEMINI_ENDPOINT: setting.url(undefined, ['https', 'http']),
  GEMINI_REQUESTS_PER_MINUTE: setting.number(600, { min: 1 }),
  GEMINI_TIMEOUT_SECONDS: setting.seconds(10, { min: 0.1, max: 600 }),
  GEMINI_RETRIES: setting.integer(3, { max: 10 }),
  GOOGLE_CLOUD_PROJECT: setting.text('matchday-local'),
};

export type ModelSettings = SettingValues<typeof modelSettings>;

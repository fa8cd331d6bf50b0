import { availableParallelism } from 'node:os';
import { setting, type SettingValues } from '@matchday/core';

export const modelSettings = {
  /** What counts people: `local`, `genai`, `vertex`, or the path of your own `.js`, `.mjs` or `.ts` file. */
  MODEL_HANDLER: setting.text(
    'local',
    'local, vertex, genai or the path of a .js or .ts file',
    /^(local|vertex|genai|.+\.m?[jt]s)$/,
  ),
  /** What Gemini is asked; ONNX models only count people. */
  MODEL_QUESTION: setting.text('Are there any people in this picture'),
  /** The form of the `local` handler's box detector; its density model is always `int8`. */
  MODEL_PRECISION: setting.choice(['int8', 'float'], 'int8'),
  /** Threads for each ONNX model; the default is one less than the cores, from 1 to 4. */
  MODEL_THREADS: setting.integer(Math.min(4, Math.max(1, availableParallelism() - 1)), { min: 1, max: 64 }),
  /** The model that `genai` and `vertex` ask. */
  GEMINI_MODEL: setting.text('gemini-3.5-flash-lite', 'a model name', /^[\w.@/-]+$/),
  /** Vertex AI's location: `global`, `us`, `eu` or a region. */
  GEMINI_LOCATION: setting.text('global', 'a location such as global, us or europe-west4', /^[a-z0-9-]+$/),
  /** Makes `genai` use the Gemini API in place of Vertex AI. */
  GEMINI_API_KEY: setting.secret(),
  /** Another base URL for Gemini, such as a private endpoint; `vertex` takes only `https://`. */
  GEMINI_ENDPOINT: setting.url(undefined, ['https', 'http']),
  /** The most requests from each instance, retries included, evenly spaced. */
  GEMINI_REQUESTS_PER_MINUTE: setting.number(600, { min: 1 }),
  /** The limit on each attempt to ask Gemini. */
  GEMINI_TIMEOUT_SECONDS: setting.seconds(10, { min: 0.1, max: 600 }),
  /** The attempts after the first. */
  GEMINI_RETRIES: setting.integer(3, { max: 10 }),
  /** The Google Cloud project. */
  GOOGLE_CLOUD_PROJECT: setting.text('matchday-local'),
};

export type ModelSettings = SettingValues<typeof modelSettings>;

import { afterAll, beforeAll } from 'vitest';
import type { Environment } from '@matchday/core';
import { startRedis, type TestRedis } from './redis.js';

/** Starts one Redis for a test file. The settings are filled in before its first test. */
export function redisForFile(): Environment {
  const env: Environment = {};
  let redis: TestRedis;
  beforeAll(async () => {
    redis = await startRedis();
    env.REDIS_URL = redis.url;
  });
  afterAll(() => redis.stop());
  return env;
}

import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startRedis } from '@matchday/testing/redis';
import { sendBulk } from './bulk-command.js';

let server: Awaited<ReturnType<typeof startRedis>>;
let redis: Redis;

beforeAll(async () => {
  server = await startRedis();
  redis = new Redis(server.url);
});
afterAll(async () => {
  redis.disconnect();
  await server.stop();
});

test('every kind of argument reaches Redis as it was given', async () => {
  // Some have more bytes than characters, so that their length takes another digit.
  const texts = [
    '',
    'plain',
    'a\r\n$1\r\nb',
    'é',
    'ééééé',
    '球'.repeat(34),
    '🏟'.repeat(300),
    'x'.repeat(1000),
  ];
  await sendBulk(redis, ['rpush', 'ké'], [...texts, texts, [], -1.5e-7, Buffer.from('ü')]);
  expect(await redis.lrange('ké', 0, -1)).toEqual([...texts, texts.join(''), '', '-1.5e-7', 'ü']);
});

test('large commands that are under way together keep their own bytes', async () => {
  for (const round of ['a', 'b']) {
    const values = Array.from({ length: 12 }, (_, at) => `${round}${at}é`.repeat(at ? 100_000 : 1_000_000));
    await Promise.all(values.map((value, at) => sendBulk(redis, ['set', `large${at}`], [value])));
    const stored = await redis.mget(values.map((_, at) => `large${at}`));
    expect(stored.map((value, at) => value === values[at])).not.toContain(false);
  }
});

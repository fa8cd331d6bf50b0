import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { fetchWeights } from './weights.js';

const content = randomBytes(300_000);
const weights = { repo: 'acme/net', bytes: content.length, sha256: hash('sha256', content) };
let cache, server, requests, respond;

beforeEach(async () => {
  cache = await mkdtemp(join(tmpdir(), 'matchday-weights-'));
  requests = [];
  respond = (response) => response.end(content);
  server = createServer((request, response) => {
    requests.push(request.url);
    respond(response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  vi.stubEnv('MATCHDAY_CACHE_DIR', cache);
  vi.stubEnv('HF_ENDPOINT', `http://127.0.0.1:${server.address().port}/`);
});

afterEach(async () => {
  vi.unstubAllEnvs();
  server.close();
  await rm(cache, { recursive: true });
});

test('several callers at once cost one download, with progress, and later ones none', async () => {
  const progress = [];
  const paths = await Promise.all(
    [1, 2, 3, 4].map(() => fetchWeights(weights, (step) => progress.push(step))),
  );
  await fetchWeights(weights);

  expect(requests).toEqual(['/acme/net/resolve/main/model.safetensors']);
  expect(progress.at(-1)).toEqual({ name: 'acme/net', receivedBytes: 300_000, totalBytes: 300_000 });
  for (const path of paths) expect(content.equals(await readFile(path))).toBe(true);
});

test('a damaged copy in the cache is fetched again', async () => {
  await writeFile(await fetchWeights(weights), randomBytes(content.length));
  expect(content.equals(await readFile(await fetchWeights(weights)))).toBe(true);
});

test.each([
  ['other bytes', (response) => response.end(randomBytes(content.length)), /SHA-256/],
  ['too many bytes', (response) => response.end(Buffer.concat([content, content])), /over 300000 bytes/],
  ['an error', (response) => response.writeHead(403).end(), /answered 403.*HF_ENDPOINT/],
  [
    'half the file',
    (response) => response.write(content.subarray(0, 1000), () => response.destroy()),
    /acme\/net/,
  ],
])('a server that sends %s leaves nothing in the cache', async (_, badResponse, cause) => {
  respond = badResponse;
  await expect(fetchWeights(weights)).rejects.toThrow(cause);
  expect(await readdir(join(cache, 'models/acme/net'))).toEqual([]);
});

// Real: both of Google's SDKs, and HTTP. Fake: Gemini, and the route to it, which leads to loopback.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { OAuth2Client } from 'google-auth-library';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { BadInput } from '@matchday/contracts';
import { readSettings } from '@matchday/core';
import { plainPicture } from '@matchday/testing/tiny-models';
import { Picture } from '../picture.js';
import { modelSettings } from '../settings.js';
import genai from './genai.js';
import vertex from './vertex.js';

const picture = await Picture.fromFile(await plainPicture('red'));
const realFetch = fetch;
let server, requests, replies, urls;

const sendJson = (status, body) => (response) =>
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
const says = (text) =>
  sendJson(200, { candidates: [{ finishReason: 'STOP', content: { role: 'model', parts: [{ text }] } }] });
const fails = (code, message = 'no') => sendJson(code, { error: { code, message, status: 'FAILED' } });
const page = (status) => (response) =>
  response.writeHead(status, { 'content-type': 'text/html' }).end('<html>Bad gateway</html>');
const THREE_PEOPLE = says('{"answer":"yes","people":3}');

beforeEach(async () => {
  [requests, replies, urls] = [[], [], []];
  server = createServer(async (request, response) => {
    requests.push({ headers: request.headers, body: await json(request) });
    (replies.shift() ?? THREE_PEOPLE)(response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  vi.stubGlobal('fetch', (url, options) => {
    urls.push(String(url));
    return realFetch(`http://127.0.0.1:${server.address().port}${new URL(url).pathname}`, options);
  });
});

afterEach(() => {
  vi.unstubAllGlobals();
  server.closeAllConnections();
  server.close();
});

function open(handler, environment = {}) {
  const settings = readSettings(modelSettings, {
    GOOGLE_CLOUD_PROJECT: 'stadium',
    GEMINI_MODEL: 'gemini-test',
    GEMINI_RETRIES: '1',
    GEMINI_TIMEOUT_SECONDS: '100',
    ...environment,
  });
  const authClient = new OAuth2Client({ credentials: { access_token: 'test-token' } });
  return handler({ settings, noAnswer: (detail) => new BadInput('no_answer', detail) }, { authClient });
}

describe.each([
  ['vertex', vertex],
  ['genai', genai],
])('%s', (_, handler) => {
  const ask = async (environment) => (await open(handler, environment)).run(picture);

  test('sends the picture and the question, and asks for structured output', async () => {
    expect(await ask()).toEqual({ people: 3, boxes: [] });

    const [{ headers, body }] = requests;
    const [{ inlineData }, { text }] = body.contents[0].parts;
    expect(headers.authorization).toBe('Bearer test-token');
    expect(text).toContain('Are there any people in this picture');
    expect(await Picture.fromFile(Buffer.from(inlineData.data, 'base64'))).toMatchObject({
      width: 64,
      height: 48,
    });
    expect(body.generationConfig).toMatchObject({
      responseMimeType: 'application/json',
      responseSchema: { required: ['answer', 'people'] },
    });
  });

  test.each([
    ['global', 'aiplatform.googleapis.com'],
    ['eu', 'aiplatform.eu.rep.googleapis.com'],
    ['europe-west4', 'europe-west4-aiplatform.googleapis.com'],
  ])('the location %s is served by %s', async (location, host) => {
    await ask({ GEMINI_LOCATION: location });
    expect(urls).toEqual([
      `https://${host}/v1/projects/stadium/locations/${location}/publishers/google/models/gemini-test:generateContent`,
    ]);
  });

  test('GEMINI_ENDPOINT names another host', async () => {
    await ask({ GEMINI_ENDPOINT: 'https://127.0.0.1:8443' });
    expect(urls[0]).toMatch(/^https:\/\/127.0.0.1:8443\/v1\/projects\/stadium\//);
  });

  test.each([
    ['429', fails(429)],
    ['503', fails(503)],
    ['an HTML error page', page(502)],
    ['an HTML page with 200', page(200)],
    ['a cut connection', (response) => response.destroy()],
  ])('tries again after %s', async (_, reply) => {
    replies = [reply];
    expect(await ask()).toMatchObject({ people: 3 });
    expect(requests).toHaveLength(2);
  });

  test.each([
    ['a lasting 429', [fails(429), fails(429)], /429/],
    ['a 403', [fails(403, 'Permission denied')], /403.*Permission denied/],
    ['a 400 that is not about the picture', [fails(400, 'API key not valid')], /API key not valid/],
  ])('%s leaves the record for a later delivery', async (_, given, cause) => {
    replies = [...given];
    const error = await ask().catch((thrown) => thrown);
    expect(error).not.toBeInstanceOf(BadInput);
    expect(error.message).toMatch(cause);
    expect(requests).toHaveLength(given.length);
  });

  test.each([
    ['a page', page(404), /web page/],
    ['JSON', fails(404, 'Publisher Model was not found.'), /: Publisher Model was not found\. /],
  ])('a 404 as %s names the model, the location and the next step', async (_, reply, said) => {
    replies = [reply];
    const { message } = await ask({ GEMINI_LOCATION: 'europe-west4', GEMINI_RETRIES: '0' }).catch(
      (error) => error,
    );
    expect(message).toMatch(
      /model gemini-test on Vertex AI in europe-west4.*Check .*GEMINI_MODEL.*GEMINI_LOCATION/,
    );
    expect(message).toMatch(said);
    expect(message).not.toMatch(/[<{]/);
  });

  test('gives up on a server that never answers', async () => {
    replies = [() => {}];
    await expect(ask({ GEMINI_TIMEOUT_SECONDS: '0.1', GEMINI_RETRIES: '0' })).rejects.toThrow(
      /Gemini failed/,
    );
  });

  test.each([
    [
      'a blocked prompt',
      sendJson(200, { promptFeedback: { blockReason: 'PROHIBITED_CONTENT' } }),
      'PROHIBITED',
    ],
    ['a blocked answer', sendJson(200, { candidates: [{ finishReason: 'SAFETY' }] }), 'SAFETY'],
    ['prose', says('Yes, a few.'), 'Yes, a few.'],
    ['a negative count', says('{"answer":"yes","people":-1}'), 'not in the form'],
    ['a refused picture', fails(400, 'Provided image is not valid'), 'image is not valid'],
  ])('%s is no answer, and is not asked again', async (_, reply, cause) => {
    replies = [reply];
    await expect(ask()).rejects.toMatchObject({
      reason: 'no_answer',
      message: expect.stringContaining(cause),
    });
    expect(requests).toHaveLength(1);
  });

  test.each([
    ['{"answer":"yes","people":0}', 1],
    ['{"answer":"no","people":2}', 0],
  ])('the count in %s is made to agree with the answer', async (text, people) => {
    replies = [says(text)];
    expect(await ask()).toMatchObject({ people });
  });

  test('calls keep to the rate limit', async () => {
    const detector = await open(handler, { GEMINI_REQUESTS_PER_MINUTE: '300' });
    const startedAtMs = Date.now();
    await Promise.all([1, 2, 3].map(() => detector.run(picture)));
    expect(Date.now() - startedAtMs).toBeGreaterThanOrEqual(390);
  });
});

test('genai with an API key asks the Gemini API', async () => {
  await (await open(genai, { GEMINI_API_KEY: 'test-key' })).run(picture);
  expect(urls).toEqual(['https://generativelanguage.googleapis.com/v1/models/gemini-test:generateContent']);
  expect(requests[0].headers['x-goog-api-key']).toBe('test-key');
});

// Snapshots and MJPEG. Node reads them itself, so no playlist or redirect can lead FFmpeg anywhere.
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { codeOf, pause, toMs } from '@matchday/core';
import type { Login } from './address.js';
import { CameraFailure, failureOfStatus } from './failure.js';
import { SILENCE_LIMIT_MS, type Frame, type ReadOptions } from './frame.js';
import { MAX_PICTURE_BYTES, splitJpegs, tooLarge } from './jpeg.js';
import { signerFor, type Signer } from './sign-in.js';

const MAX_REDIRECTS = 3;
const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'nothing listens at that host and port',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
  ECONNRESET: 'the camera closed the connection',
};

export async function* httpFrames(
  url: URL,
  login: Login | undefined,
  options: ReadOptions,
): AsyncGenerator<Frame, void> {
  const { signal } = options;
  const everyMs = toMs(options.everySeconds);
  const session = new Session(url, login);
  let dueMs = performance.now();

  while (!signal.aborted) {
    const ending = new AbortController();
    const watchdog = setTimeout(() => ending.abort(), SILENCE_LIMIT_MS);
    const end = (): void => ending.abort();
    signal.addEventListener('abort', end);
    try {
      const response = await session.open(ending.signal);
      const isStream = /^multipart\/|motion-jpeg|mjpe?g/i.test(response.headers['content-type'] ?? '');
      let pictures = 0;
      for await (const picture of isStream ? splitJpegs(response) : [await snapshotOf(response)]) {
        watchdog.refresh();
        const nowMs = performance.now();
        if (pictures++ > 0 && nowMs < dueMs) continue;
        dueMs = dueMs + everyMs > nowMs ? dueMs + everyMs : nowMs + everyMs;
        yield { picture, kind: 'picture' };
      }
      if (pictures === 0) throw new CameraFailure('unknown codec', 'the stream holds no JPEG pictures');
    } catch (error) {
      if (signal.aborted) return;
      if (!ending.signal.aborted) throw failureOf(error);
      throw new CameraFailure('no answer', `the camera sent no picture for ${SILENCE_LIMIT_MS / 1000} s`);
    } finally {
      clearTimeout(watchdog);
      signal.removeEventListener('abort', end);
      end();
    }
    await pause(Math.max(0, dueMs - performance.now()), signal);
  }
}

/** Remembers the camera's challenge, so that a snapshot takes one request and not two. */
class Session {
  private sign?: Signer;

  constructor(
    private readonly url: URL,
    private readonly login?: Login,
  ) {}

  async open(signal: AbortSignal): Promise<IncomingMessage> {
    let { url } = this;
    for (let redirects = 0, isChallenged = false; ;) {
      const response = await this.request(url, signal);
      const { statusCode: status = 0, headers } = response;
      if (status === 200) return response;
      response.destroy();
      if (status === 401 && this.login && !isChallenged) {
        isChallenged = true;
        this.sign = signerFor(headers['www-authenticate'] ?? 'Basic', this.login);
        if (!this.sign)
          throw new CameraFailure('wrong password', 'the camera wants a sign-in other than Basic or Digest');
      } else if (status >= 300 && status < 400 && headers.location && redirects++ < MAX_REDIRECTS) {
        url = redirected(url, headers.location);
        isChallenged = false;
      } else throw failureOfStatus(status);
    }
  }

  private request(url: URL, signal: AbortSignal): Promise<IncomingMessage> {
    const headers = this.sign && { authorization: this.sign(url.pathname + url.search) };
    // Cameras' servers are careless with line ends, and with connections that are kept open.
    const options = { headers, signal, agent: false, insecureHTTPParser: true };
    return new Promise((resolve, reject) => {
      (url.protocol === 'https:' ? httpsGet : httpGet)(url, options, resolve).on('error', reject);
    });
  }
}

/** The password goes with each request, so a redirect may change only the path, or move up to HTTPS. */
function redirected(from: URL, location: string): URL {
  const to = URL.parse(location, from.href);
  const isUpgrade = from.protocol === 'http:' && to?.protocol === 'https:' && to.hostname === from.hostname;
  if (to && (to.origin === from.origin || isUpgrade)) return to;
  throw new CameraFailure('wrong path', 'the camera redirects to another server, which is not followed');
}

async function snapshotOf(response: IncomingMessage): Promise<Buffer> {
  const type = response.headers['content-type'] ?? '';
  if (/^video\/|mpegurl|dash\+xml/i.test(type))
    throw new CameraFailure(
      'unknown codec',
      'over HTTP only snapshots and MJPEG are read; use the RTSP address',
    );
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > MAX_PICTURE_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks);
  if (/^(\xef\xbb\xbf)?\s*[<{]/.test(body.toString('latin1', 0, 20)))
    throw new CameraFailure('wrong path', 'that address gives a page, not a picture');
  return body;
}

/** Goes by the code alone, since a message may quote the address. */
function failureOf(error: unknown): unknown {
  const code = codeOf(error);
  if (typeof code !== 'string') return error;
  if (/CERT|SELF_SIGNED|SIGNATURE/.test(code))
    return new CameraFailure(
      'no answer',
      `its certificate is not trusted (${code}); see NODE_EXTRA_CA_CERTS`,
    );
  return new CameraFailure('no answer', NETWORK_FAULTS[code] ?? `the connection failed (${code})`);
}

// The little that the transport needs of an HTTP server, on both of Nest's platforms.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply } from 'fastify';

/** Cloud Run's own limit. Pub/Sub's largest message is about 13.5 MB in its envelope. */
const MAX_BODY_BYTES = 32 * 1024 * 1024;
const NO_BODY = Buffer.alloc(0);

export interface Answer {
  status: number;
  /** An object is sent as JSON. */
  body?: object | string;
}

export interface Request {
  headers: IncomingHttpHeaders;
  query: unknown;
  body: Buffer;
}

export interface PostRoute {
  path: string;
  /** Runs before the body is read. If it gives an answer, that is the answer. */
  admit(
    headers: IncomingHttpHeaders,
    response: ServerResponse,
  ): Answer | undefined | Promise<Answer | undefined>;
  /** It must not throw. */
  handle(request: Request): Promise<Answer>;
}

type ExpressRequest = IncomingMessage & { query: unknown; body?: unknown };
type ExpressRoute = (
  path: string,
  handler: (request: ExpressRequest, response: ServerResponse) => void,
) => void;

/** What `app.getHttpAdapter().getInstance()` gives. */
export type HttpInstance = FastifyInstance | Record<'get' | 'post', ExpressRoute>;

/** On Express, call it before the application's `init`, which adds body parsers with a small limit. */
export function addPostRoutes(http: HttpInstance, routes: PostRoute[]): void {
  if (!('register' in http)) {
    for (const route of routes)
      http.post(route.path, (request, response) => void serveOnExpress(route, request, response));
    return;
  }
  // A plugin of its own keeps this body parsing away from the application's other routes.
  http.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(
      ['application/json', 'application/octet-stream'],
      { parseAs: 'buffer', bodyLimit: MAX_BODY_BYTES },
      (_request, body, parsed) => parsed(null, body),
    );
    for (const route of routes) {
      scope.route({
        method: 'POST',
        url: route.path,
        onRequest({ raw: { headers } }, reply, next) {
          // An unwrapped push can carry any type, or none, and Fastify would answer a bad one with 415 for ever.
          if (headers['content-type'] !== 'application/json')
            headers['content-type'] = 'application/octet-stream';
          const proceed = (refusal: Answer | undefined): void => (refusal ? send(reply, refusal) : next());
          const admitted = route.admit(headers, reply.raw);
          if (admitted instanceof Promise) void admitted.then(proceed);
          else proceed(admitted);
        },
        handler({ headers, query, body = NO_BODY }, reply) {
          void route.handle({ headers, query, body: body as Buffer }).then((answer) => send(reply, answer));
        },
      });
    }
    done();
  });
}

/** Leaves a path that the application already serves to the application. */
export function addGetRoute(http: HttpInstance, url: string, handle: () => Promise<Answer>): void {
  if (!('register' in http))
    http.get(url, (_request, response) => void handle().then((answer) => write(response, answer)));
  else if (!http.hasRoute({ method: 'GET', url }))
    http.get(url, (_request, reply) => void handle().then((answer) => send(reply, answer)));
}

function send(reply: FastifyReply, { status, body }: Answer): void {
  void reply.code(status).send(body);
}

async function serveOnExpress(
  route: PostRoute,
  request: ExpressRequest,
  response: ServerResponse,
): Promise<void> {
  const { headers, query } = request;
  try {
    const refusal = await route.admit(headers, response);
    if (refusal) return write(response, refusal);
    const body = await bodyOf(request);
    write(
      response,
      body
        ? await route.handle({ headers, query, body })
        : { status: 413, body: { reason: 'The body is too large' } },
    );
  } catch {
    // The caller went away while it was sending.
    response.destroy();
  }
}

async function bodyOf(request: ExpressRequest): Promise<Buffer | undefined> {
  // A parser of the application's own may have been there first.
  if (request.readableEnded) {
    const { body = '' } = request;
    return Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>)
    if ((bytes += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  return bytes > MAX_BODY_BYTES ? undefined : Buffer.concat(chunks);
}

function write(response: ServerResponse, { status, body }: Answer): void {
  if (body !== undefined)
    response.setHeader(
      'content-type',
      typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json',
    );
  response.writeHead(status).end(typeof body === 'object' ? JSON.stringify(body) : body);
}

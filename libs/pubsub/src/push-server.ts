import { Catch, type RpcExceptionFilter } from '@nestjs/common';
import {
  BaseRpcContext,
  Server,
  type CustomTransportStrategy,
  type MessageHandler,
} from '@nestjs/microservices';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { isObservable, lastValueFrom, throwError, type Observable } from 'rxjs';
import { isTopicName, type TopicName } from '@matchday/contracts';
import { messageOf, type Clock, type Log } from '@matchday/core';
import { decodeDelivery, type Delivery } from './envelope.js';
import type { Intake, RecordCounts, RecordHandler } from './intake.js';
import { Unauthorised, type TokenVerifier } from './push-auth.js';
import type { Outcome } from './received.js';

/** Cloud Run's own limit. Pub/Sub's largest message is about 13.5 MB in its envelope. */
const MAX_BODY_BYTES = 32 * 1024 * 1024;
const NO_BODY = Buffer.alloc(0);

/** What `@Ctx()` gives a handler. */
export class PushContext extends BaseRpcContext<[Delivery]> {
  get delivery(): Delivery {
    return this.args[0];
  }
}

/** Nest's default filter would log the whole error and hide its cause from the transport. */
@Catch()
export class PassErrorsToTransport implements RpcExceptionFilter<unknown> {
  catch(error: unknown): Observable<never> {
    return throwError(() => error);
  }
}

export interface PushServerOptions {
  http: FastifyInstance;
  intake: Intake;
  /** Only called if there is a route to guard. */
  createVerifier: () => TokenVerifier | undefined;
  /** Serves `POST /tick`, behind the same door as pushes. */
  tick?: () => Promise<unknown>;
  /** Hears of every push; `counts` is missing if it was refused. */
  onPush: (topic: TopicName, durationMs: number, counts?: RecordCounts) => void;
  clock: Clock;
  log: Log;
}

/** Serves each `@EventPattern(topic)` handler at `POST /push/<topic>`: 204 once its work is safe, else 503. */
export class PushServer extends Server implements CustomTransportStrategy {
  override readonly propagatesEventHandlerErrors = true;
  private verifier?: TokenVerifier;

  constructor(private readonly options: PushServerOptions) {
    super();
  }

  get topics(): TopicName[] {
    return [...this.messageHandlers.keys()].map((pattern) => {
      if (!isTopicName(pattern))
        throw new Error(`@EventPattern('${pattern}') names no topic in libs/contracts`);
      return pattern;
    });
  }

  listen(callback: () => void): void {
    const { topics } = this;
    const { http, tick, createVerifier } = this.options;
    if (topics.length > 0 || tick) this.verifier = createVerifier();
    // A plugin of its own keeps this body parsing and this door away from the service's other routes.
    http.register((routes, _options, done) => {
      routes.removeAllContentTypeParsers();
      routes.addContentTypeParser(
        ['application/json', 'application/octet-stream'],
        { parseAs: 'buffer', bodyLimit: MAX_BODY_BYTES },
        (_request, body, parsed) => parsed(null, body),
      );
      routes.addHook('onRequest', (request, reply, next) => this.admit(request, reply, next));
      for (const topic of topics) {
        const handle = awaited(this.messageHandlers.get(topic)!);
        routes.post(`/push/${topic}`, (request, reply) => void this.push(topic, handle, request, reply));
      }
      if (tick)
        routes.post('/tick', (request, reply) =>
          tick().catch((error: unknown) => this.refuse(request, reply, error)),
        );
      done();
    });
    callback();
  }

  /** The HTTP application owns the socket. */
  close(): void {}

  on(): never {
    throw new Error('The push transport has no events');
  }

  unwrap<T>(): T {
    return this.options.http as T;
  }

  private admit(request: FastifyRequest, reply: FastifyReply, next: () => void): void {
    const { headers } = request.raw;
    // An unwrapped push can carry any type, or none, and Fastify would answer a bad one with 415 for ever.
    if (headers['content-type'] !== 'application/json') headers['content-type'] = 'application/octet-stream';
    if (this.verifier) {
      this.verifier
        .verify(headers.authorization)
        .then(next, (error: unknown) => void this.refuse(request, reply, error));
    } else if (headers.origin && headers['x-goog-pubsub-message-id'] === undefined) {
      // Any web page could otherwise post to a fleet on loopback.
      void this.refuse(request, reply, new Unauthorised(403, 'Pushes from a web page are refused'));
    } else {
      next();
    }
  }

  private async push(
    topic: TopicName,
    handle: RecordHandler,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<void> {
    const { intake, clock, onPush } = this.options;
    const startedAtMs = performance.now();
    try {
      const body = (request.body as Buffer | undefined) ?? NO_BODY;
      const { broker } = request.query as { broker?: string };
      const delivery = decodeDelivery(body, request.headers, clock.nowMs(), broker);
      const counts = await intake.take(topic, delivery, handle);
      onPush(topic, performance.now() - startedAtMs, counts);
      void reply.code(204).send();
    } catch (error) {
      onPush(topic, performance.now() - startedAtMs);
      void this.refuse(request, reply, error);
    }
  }

  private refuse(request: FastifyRequest, reply: FastifyReply, error: unknown): FastifyReply {
    const status = error instanceof Unauthorised ? error.status : 503;
    const reason = messageOf(error);
    const isOurBug = error instanceof TypeError || error instanceof RangeError;
    const fields = {
      route: request.routeOptions.url,
      status,
      reason,
      stack_trace: isOurBug ? error.stack : undefined,
    };
    this.options.log[status === 503 ? 'error' : 'warn'](fields, 'Refused a request');
    return reply.code(status).send({ reason });
  }
}

/** Nest's own `handleEvent` does not wait for an Observable, which is how errors and interceptors come back. */
function awaited(handler: MessageHandler): RecordHandler {
  if (handler.next)
    throw new Error('A topic takes one handler in a service, since its outcome is what gets counted');
  return async (records, delivery) => {
    const result: unknown = await handler(records, new PushContext([delivery]));
    return (isObservable(result) ? await lastValueFrom(result, { defaultValue: undefined }) : result) as
      Outcome | undefined;
  };
}

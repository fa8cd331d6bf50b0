import { once } from 'node:events';
import { connect } from 'node:net';
import { Controller, Module, UseInterceptors } from '@nestjs/common';
import { Ctx, EventPattern, Payload } from '@nestjs/microservices';
import { delay } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { BadInput } from '@matchday/contracts';
import { TestService } from '@matchday/testing/service';
import { redisForFile } from '@matchday/testing/state-redis';
import { createLog } from './log.js';

const env = redisForFile();

async function handle([{ value }], context) {
  await Promise.resolve();
  if (value.member_id === 'down') throw new Error('the database is down');
  if (value.member_id === 'bad') throw new BadInput('malformed', `bad, from ${context.delivery.messageId}`);
  return value.member_id === 'skip' ? { ignored: 1 } : undefined;
}

@Controller()
class Handlers {
  @EventPattern('parking')
  plain(@Payload() records, @Ctx() context) {
    return handle(records, context);
  }

  @UseInterceptors({ intercept: (_context, next) => next.handle().pipe(delay(1)) })
  @EventPattern('checkin')
  intercepted(@Payload() records, @Ctx() context) {
    return handle(records, context);
  }
}

@Module({ controllers: [Handlers] })
class TestModule {}

const start = (more = {}) => TestService.start({ name: 'join', module: TestModule, ...more }, { env });

describe('a service', () => {
  it.each(['parking', 'checkin'])(
    'turns what its %s handler does into a status and a count',
    async (topic) => {
      const service = await start();
      const statuses = [];
      for (const member_id of ['fine', 'skip', 'bad', 'down'])
        statuses.push(await service.push(topic, { member_id }, { messageId: 'm' }));
      expect(statuses).toEqual([204, 204, 204, 503]);
      expect(await service.take('rejected')).toMatchObject([
        { topic, detail: 'bad, from m', message: '{"member_id":"bad"}' },
      ]);
      expect((await service.status()).topics[topic]).toMatchObject({
        received: 3,
        accepted: 1,
        ignored: 1,
        rejected: 1,
      });
      expect(JSON.parse(service.logs.at(-1))).toMatchObject({
        severity: 'ERROR',
        service: 'join',
        reason: 'the database is down',
      });

      const metrics = await (await fetch(`${service.url}/metrics`)).text();
      expect(metrics).toMatch(
        new RegExp(`matchday_push_duration_seconds_count\\{.*topic="${topic}",status="503".*\\} 1`),
      );
      expect(metrics).toContain(
        `matchday_records_total{topic="${topic}",outcome="ignored",service="join"} 1`,
      );
      expect(metrics).toContain('matchday_published_total{topic="rejected",service="join"} 1');
    },
  );

  it('serves every route in its OpenAPI description, and no push route without a handler', async () => {
    const service = await start();
    const { body } = await service.get('/openapi.json');
    expect(Object.keys(body.paths).sort()).toEqual([
      '/health',
      '/metrics',
      '/openapi.json',
      '/push/checkin',
      '/push/parking',
      '/ready',
      '/status',
      '/tick',
    ]);
    for (const [path, methods] of Object.entries(body.paths)) {
      const [[method, { responses }]] = Object.entries(methods);
      expect(Object.keys(responses)[0]).toBe(String((await fetch(service.url + path, { method })).status));
    }
    expect(body.components.schemas.offers.required).toContain('member_id');
    expect(await service.push('line', {})).toBe(404);
  });

  it.each([
    [false, ['/push/parking', '/push/line']],
    [true, ['/push/line']],
  ])('with hasBarePushes %s, shows its own hooks %j', async (hasBarePushes, expected) => {
    const seen = [];
    const configure = (app) =>
      void app
        .getHttpAdapter()
        .getInstance()
        .addHook('onRequest', async ({ url }) => void seen.push(url));
    const service = await start({ hasBarePushes, configure });
    const statuses = [await service.push('parking', { member_id: 'fine' }), await service.push('line', {})];
    expect(statuses).toEqual([204, 404]);
    expect(seen).toEqual(expected);
  });

  it('takes a bare push that comes in pieces, and nothing of one whose sender leaves', async () => {
    const service = await start({ hasBarePushes: true });
    const body = '{"member_id":"fine"}';
    const begin = async () => {
      const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
      const head = `POST /push/parking HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\ncontent-length: ${body.length}`;
      socket.write(`${head}\r\n\r\n${body.slice(0, 5)}`);
      await once(socket, 'data');
      return socket;
    };
    (await begin()).destroy();
    const socket = await begin();
    await service.get('/health');
    socket.write(body.slice(5));
    expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 204/);
    socket.destroy();
    expect((await service.status()).topics.parking).toMatchObject({ received: 1, accepted: 1 });
  });

  it('shows no reports when it is public', async () => {
    const service = await start({ isPublic: true });
    const paths = ['/ready', '/status', '/metrics', '/openapi.json'];
    expect(await Promise.all(paths.map(async (path) => (await service.get(path)).status))).toEqual([
      200, 404, 404, 404,
    ]);
  });

  it('logs lines for people when asked to', async () => {
    const { PassThrough } = await import('node:stream');
    const terminal = new PassThrough();
    (await createLog('join', { LOG_FORMAT: 'pretty' }, terminal)).warn(
      { topic: 'parking' },
      'Rejected input',
    );
    await expect.poll(() => String(terminal.read())).toMatch(/WARN.*join.*Rejected input.*parking/);
  });
});

import { expect, it, onTestFinished, vi } from 'vitest';
import { collect, fixed, pipeline, pipelineService, session } from '@matchday/pipeline';
import { envelope } from '@matchday/testing/envelope';
import { send, startJoin, takeOutputs } from '@matchday/testing/join';
import { event, events } from '@matchday/testing/pipelines';
import { startRedis } from '@matchday/testing/redis';
import { TestService } from '@matchday/testing/service';

async function ownRedis() {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  return { REDIS_URL: redis.url };
}

it('a topic that refuses holds up and repeats no other, is asked less and less, and is named', async () => {
  const join = await startJoin(await ownRedis());
  const { publisher } = join.running.parts;
  const realSend = publisher.send.bind(publisher);
  let refusals = 0;
  const spy = vi
    .spyOn(publisher, 'send')
    .mockImplementation((topicId, messages) =>
      topicId.endsWith('offers')
        ? (refusals++, Promise.reject(new Error('no such topic')))
        : realSend(topicId, messages),
    );
  expect([await send(join, 'p1 A'), await send(join, 'c1 A')]).toEqual([204, 503]);
  for (let second = 1; second <= 100; second++) await join.advanceTo(second).catch(() => undefined);
  expect(await takeOutputs(join)).toEqual(['arrival#1 A 0-30 p1 c1']);
  expect(refusals).toBeLessThan(10);
  expect(await join.status()).toMatchObject({
    outbox_depth: 1,
    errors: ['Cannot publish to offers: no such topic'],
  });

  spy.mockRestore();
  await join.advanceTo(130);
  expect(await takeOutputs(join)).toEqual(['offer A 0-30 p1 c1']);
  expect(await join.status()).toMatchObject({ outbox_depth: 0, errors: [] });
});

it.each([
  ['many tiny records', '{"member_id":[]}\n'.repeat(12_000)],
  ['long records', `{"member_id":[],"note":"${'x'.repeat(50_000)}"}\n`.repeat(15)],
])('while it holds a message of %s, another gets 503 and a small one is taken', async (_name, large) => {
  const join = await startJoin({ ...(await ownRedis()), MAX_BYTES_IN_FLIGHT: '1000000' });
  const held = Promise.withResolvers();
  onTestFinished(() => held.resolve());
  const publish = vi.spyOn(join.running.parts.publisher, 'publish').mockReturnValueOnce(held.promise);
  const first = join.post('/push/parking', envelope(large));
  await expect.poll(() => publish.mock.calls.length).toBe(1);
  expect([await join.post('/push/parking', envelope(large)), await send(join, 'p1 A')]).toEqual([503, 204]);
  held.resolve();
  expect([await first, await join.post('/push/parking', envelope(large))]).toEqual([204, 204]);
});

const collecting = (window) => (env) =>
  TestService.start(
    pipelineService(
      pipeline('test', [events.keyBy('key').window(window).aggregate({ all: collect() }).to('out')]),
    ),
    { env },
  );
const joining = (JOIN_MODE) => (env) => startJoin({ ...env, JOIN_MODE, WINDOW_SECONDS: '1800' });
const pushEvent = (service, at) => service.push('events', event(`e${at}`, at));
const pushPass = (service, at) => send(service, `${at % 2 ? 'c' : 'p'}${at} A @${at}`);

// Redis's time goes by the bytes that it moves, and those are the same on any machine.
it.each([
  ['a fixed join', joining('fixed'), pushPass],
  ['an interval join', joining('interval'), pushPass],
  ['a session', collecting(session({ gapSeconds: 5 })), pushEvent],
  ['a fixed window', collecting(fixed({ seconds: 1800 })), pushEvent],
])('in %s, ten times the records of one key move at most 20 times the bytes', async (_name, start, push) => {
  const env = await ownRedis();
  const costOf = async (records) => {
    const service = await start(env);
    const { connection, publisher } = service.running.parts;
    vi.spyOn(publisher, 'send').mockResolvedValue(undefined);
    const moved = async () =>
      [...(await connection.client.info('stats')).matchAll(/total_net_(?:in|out)put_bytes:(\d+)/g)].reduce(
        (sum, [, bytes]) => sum + Number(bytes),
        0,
      );
    const before = await moved();
    for (let at = 0; at < records; at++) expect(await push(service, at)).toBe(204);
    await service.advanceTo(3000);
    return (await moved()) - before;
  };
  const ratio = (await costOf(600)) / (await costOf(60));
  console.log(_name, ratio);
  expect(ratio).toBeLessThan(20);
});

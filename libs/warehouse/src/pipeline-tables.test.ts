import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { Registry } from '@matchday/contracts';
import { scratchFolder } from '@matchday/testing/scratch';
import { pipelineTopics } from './pipeline-tables.js';
import { queryWarehouse } from './query.js';
import { openWarehouse } from './warehouse.js';

const DAY_MS = 86_400_000;
const T0 = Date.parse('2026-05-01T18:00:00Z');
const window = { start: '2026-05-01T18:00:00.000Z', end: '2026-05-01T18:05:00.000Z' };

const writing = (name, reads, topic, shape) => ({
  name,
  file: `/${name}.ts`,
  files: [],
  reads,
  writes: [{ topic, fields: z.toJSONSchema(z.object(shape), { unrepresentable: 'any' }) }],
});

function folder() {
  const dataDir = scratchFolder();
  const open = (...pipelines) =>
    openWarehouse(dataDir, {
      onWarning: expect.unreachable,
      topics: pipelineTopics(new Registry(pipelines)),
    });
  const query = (sql) =>
    queryWarehouse(dataDir, sql, async ({ rows }) => (await Array.fromAsync(rows)).flat());
  return { dataDir, open, query };
}

const message = (body, attributes = {}, publishTimeMs = T0) => ({
  publishTimeMs,
  attributes,
  data: Buffer.from(JSON.stringify(body)),
});

it('shows each result once, without what is revised, replaced or withdrawn', async () => {
  const { open, query } = folder();
  const edges = z.object({ start: z.iso.datetime(), end: z.iso.datetime() });
  const warehouse = await open(
    writing('kiosks', ['sales'], 'fan-sessions', { sales: z.int(), window: edges }),
  );
  const result = (id, result, revision, more) => message({ id, window, ...more }, { id, result, revision });
  await warehouse.append('fan-sessions', [
    result('a1', 'a', '1', { sales: 1 }),
    result('b1', 'b', '1', { sales: 2 }),
  ]);
  await warehouse.close();
  await warehouse.append('fan-sessions', [
    result('a10', 'a', '10', { sales: 3 }),
    result('a10', 'a', '10', { sales: 3 }),
    result('a9', 'a', '9', { sales: 4 }),
    result('c1', 'c', '1', { sales: 5, replaces: ['b1'] }),
    result('d1', 'd', '1', { sales: 6 }),
    message({ id: 'e1', replaces: ['d1'] }, { void: 'true' }),
    message([1]),
  ]);

  expect(await query('SELECT id, sales, window_end FROM fan_sessions ORDER BY id')).toEqual([
    ['a10', 3, window.end],
    ['c1', 5, window.end],
  ]);
  expect(await query('SELECT topic, message FROM unreadable')).toEqual([['fan-sessions', '[1]']]);
});

it('gives any schema its columns, lets it change, and keeps the table when the pipeline is gone', async () => {
  const { open, query } = folder();
  const body = {
    id: 'a',
    total: 1.5,
    Total: 'case',
    'it\'s a/"b"': true,
    lines: [{ sku: 'pie', qty: 2 }, { sku: 'tea' }],
    grid: [[1], [2]],
    either: 'text',
    data: 'mine',
  };
  const first = await open(writing('shop', ['sales'], 'order', { total: z.boolean() }));
  await first.append('order', [message(body)]);
  await first.close();
  await open(
    writing('shop', ['sales'], 'order', {
      total: z.number(),
      Total: z.string().nullable(),
      'it\'s a/"b"': z.boolean(),
      lines: z.array(z.object({ sku: z.string(), qty: z.int().optional() })),
      grid: z.array(z.array(z.number())),
      either: z.union([z.string(), z.number()]),
      data: z.unknown(),
    }),
  );
  await open();

  expect(
    await query(
      'SELECT total, Total_2, it_s_a__b_, lines[1].qty, lines[2].qty, grid, either, data, data_2 FROM "order"',
    ),
  ).toEqual([[1.5, 'case', true, 2, null, [[1], [2]], 'text', 'mine', body]]);
});

it('refuses a topic whose name in SQL is taken', async () => {
  await expect(folder().open(writing('shop', ['sales'], 'offers-log', {}))).rejects.toThrow(
    'The topic "offers-log" would be offers_log in SQL',
  );
});

it("forgets members' old data, and what pipelines made of it, down to the file's bytes", async () => {
  const { dataDir, open, query } = folder();
  const warehouse = await open(
    writing('second', ['vips'], 'greetings', {}),
    writing('first', ['offers'], 'vips', {}),
    writing('shop', ['sales'], 'takings', {}),
  );
  for (const [id, timeMs] of [
    ['old-secret', T0 - 3 * DAY_MS],
    ['new-secret', T0],
  ]) {
    const keep = (topic, body) => warehouse.append(topic, [message({ id, ...body }, {}, timeMs)]);
    const joined = { member_id: id, member: null, window };
    await keep('offers', { ...joined, parking: {}, checkin: {} });
    await keep('arrivals', { ...joined, revision: 1, parking: [], checkin: [] });
    await keep('rejected', {
      ...{ topic: 'parking', reason: 'malformed', detail: '', message: id, records: 1 },
      ...{ message_id: '1', attributes: {}, time: new Date(timeMs).toISOString() },
    });
    await keep('offers', { member_id: id });
    await keep('greetings', {});
    await keep('takings', { id: String(timeMs) });
    await keep('surge', { id: String(timeMs), window, riders: 1, taxis: 1, multiplier: 1 });
    await warehouse.close();
  }
  await warehouse.append('vips', [message({ id: 'old-secret' }, {}, T0 - 3 * DAY_MS)]);
  const bytes = () =>
    readdirSync(dataDir, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'))
      .join('');

  await warehouse.forgetMembers(T0 - 2 * DAY_MS);

  const counts = ['offers', 'arrivals', 'rejected', 'unreadable', 'greetings', 'vips', 'takings', 'surge'];
  expect(await query(`SELECT ${counts.map((view) => `(SELECT count(*) FROM ${view})`).join()}`)).toEqual([
    [1, 1, 1, 1, 1, 0, 2, 2],
  ]);
  expect([bytes().includes('new-secret'), bytes().includes('old-secret')]).toEqual([true, false]);
});

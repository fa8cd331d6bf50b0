import { runInNewContext } from 'node:vm';
import { cstVisitor, parse } from 'sql-parser-cst';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { OUTPUT_TOPICS } from '@matchday/contracts';
import { bigQueryTables, bigQueryViews } from './bigquery.js';

const Order = z.object({
  window: z.object({ start: z.iso.datetime(), end: z.iso.datetime() }),
  "it's `odd`": z.boolean(),
  lines: z.array(z.object({ sku: z.string(), qty: z.int(), sizes: z.array(z.number()) })),
});
const TOPICS = [{ topic: 'order', fields: z.toJSONSchema(Order), holdsMemberData: false }];
const tables = bigQueryTables();
const tableOf = (topic) => tables.find((table) => table.topic === topic);
const outline = (columns) =>
  columns
    .map(
      ({ name, type, mode, fields }) =>
        `${name} ${fields ? `{${outline(fields)}}` : type}${mode === 'REPEATED' ? '[]' : ''}`,
    )
    .join(', ');

describe('BigQuery tables', () => {
  it('gives every output a table that is partitioned on a time and clustered on text', () => {
    expect(tables.map(({ topic }) => topic)).toEqual(OUTPUT_TOPICS);
    for (const { schema, partitionField, clustering } of tables) {
      const typeOf = (name) => schema.find((column) => column.name === name)?.type;
      expect(typeOf(partitionField)).toBe('TIMESTAMP');
      for (const name of clustering) expect(typeOf(name)).toBe('STRING');
      expect(new Set(schema.map(({ name }) => name)).size).toBe(schema.length);
    }
  });

  it('takes its types from the contracts', () => {
    expect(outline(tableOf('arrivals').schema)).toBe(
      'id STRING, member_id STRING, member {first_name STRING, last_name STRING, parking_benefits BOOLEAN, tier STRING}, ' +
        'window {start TIMESTAMP, end TIMESTAMP}, revision INTEGER, parking JSON, checkin JSON, ' +
        'subscription_name STRING, message_id STRING, publish_time TIMESTAMP, attributes JSON',
    );
    expect(outline(tableOf('predictions').schema)).toContain(
      'inference {label STRING, score FLOAT, top {label STRING, score FLOAT}[], people INTEGER, boxes {x FLOAT',
    );
    expect(outline(tableOf('observations').schema)).toContain(
      'area STRING, image STRING, answer STRING, people INTEGER',
    );
    expect(outline(tableOf('line-status').schema)).toContain(
      'people INTEGER, observed_at TIMESTAMP, stale BOOLEAN',
    );
  });

  it("keeps Pub/Sub's metadata from overwriting a rejection's own fields", () => {
    expect(tables.filter(({ writeMetadata }) => !writeMetadata).map(({ topic }) => topic)).toEqual([
      'rejected',
    ]);
  });

  it('holds no coordinates of rides', () => {
    expect(outline(tables.flatMap(({ schema }) => schema))).not.toMatch(/_lat |_lng /);
  });

  it("keeps a pipeline's message whole, beside what its view needs", () => {
    const { transform, schema } = bigQueryTables(TOPICS).at(-1);
    const message = {
      data: '{"id":"b","replaces":["a"],"big":12345678901234567890}',
      attributes: { id: 'b', result: 'r', revision: '2' },
    };
    const result = runInNewContext(`${transform.code}; ${transform.functionName}(message, {})`, { message });
    const row = { id: 'b', result: 'r', revision: 2, replaces: ['a'], is_void: false, data: message.data };
    expect(JSON.parse(result.data)).toEqual(row);
    expect(schema.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(row)));
  });

  it('turns the objects of JSON columns into strings', () => {
    const { code, functionName } = tableOf('offers').transform;
    const message = {
      data: '{"id":"1","member":{"tier":"gold"},"parking":{"lot":"A"},"checkin":{}}',
      attributes: { id: '1' },
    };
    const result = runInNewContext(`${code}; ${functionName}(message, {})`, { message });
    expect(JSON.parse(result.data)).toEqual({
      id: '1',
      member: { tier: 'gold' },
      parking: '{"lot":"A"}',
      checkin: '{}',
    });
    expect(result.attributes).toEqual({ id: '1' });
    expect(tables.filter(({ transform }) => transform).map(({ topic }) => topic)).toEqual([
      'offers',
      'arrivals',
      'rejected',
    ]);
  });
});

describe('BigQuery views', () => {
  const views = bigQueryViews('my-project.matchday', undefined, TOPICS);
  const tables = bigQueryTables(TOPICS);
  const parseBigQuery = (sql) => parse(sql, { dialect: 'bigquery' });
  const FUNCTIONS =
    /^(ARRAY|AVG|ABS|COALESCE|COUNT|CURRENT_TIMESTAMP|DIV|GREATEST|IF|JSON_QUERY_ARRAY|LAX_(STRING|INT64|FLOAT64|BOOL)|LEAST|MAX|ROW_NUMBER|TIMESTAMP_(SECONDS|SUB)|UNIX_SECONDS)$/;

  it.each(views)(
    "$name is in BigQuery's dialect, and reads only what is made before it",
    ({ sql, level }) => {
      const called = [];
      cstVisitor({ func_call: (call) => void called.push(call.name.text) })(parseBigQuery(sql));
      expect(called.filter((name) => !FUNCTIONS.test(name))).toEqual([]);
      const earlier = [...tables, ...views.filter((view) => view.level < level)].map(({ name }) => name);
      const read = [...sql.matchAll(/`my-project\.matchday\.(\w+)`/g)].map(([, name]) => name);
      expect(read).not.toEqual([]);
      expect(earlier).toEqual(expect.arrayContaining(read));
    },
  );

  it("is checked by a parser that refuses DuckDB's forms and bare reserved words", () => {
    expect(() => parseBigQuery('SELECT epoch_ms(t) // 1000 FROM a')).toThrow();
    expect(() => parseBigQuery('SELECT window FROM a')).toThrow();
  });
});

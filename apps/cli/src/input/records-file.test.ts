import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { INPUT_TOPICS, TOPICS, type TopicName } from '@matchday/contracts';
import { UserError } from '@matchday/core';
import { readRecordsFile } from './records-file.js';

const open = (name: TopicName, content: string | Buffer, options?) =>
  readRecordsFile({ name, ...TOPICS[name] }, Buffer.from(content), options);
const read = async (topic: TopicName, content: string | Buffer, options?) =>
  (await open(topic, content, options)).records;
const values = async (topic: TopicName, content: string | Buffer, options?) =>
  (await read(topic, content, options)).map(({ text }) => JSON.parse(text));

const RECORDS = [
  { transaction_id: '007', member_id: 'M1', entry_time: 1_780_000_000, lot: 'Peñón' },
  { transaction_id: '008', member_id: null, entry_time: 1_780_000_001.5, lot: 'East' },
];
const LINES = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join('');
const CSV = 'transaction_id,member_id,entry_time,lot\n007,M1,1780000000,Peñón\n008,,1780000001.5,East\n';

test.each<[string, string | Buffer]>([
  ['JSON Lines', LINES],
  ['JSON Lines with a mark, CRLF and blank lines', `\ufeff\n${LINES}`.replaceAll('\n', '\r\n\r\n')],
  ['two marked files joined', LINES.replaceAll('{', '\ufeff{')],
  ['a comment and a fence', `\`\`\`json\n// from the gate\n${JSON.stringify(RECORDS)}\n\`\`\``],
  ['an array', JSON.stringify(RECORDS)],
  ['an indented array in UTF-16', Buffer.from(`\ufeff${JSON.stringify(RECORDS, null, 2)}`, 'utf16le')],
  ['an array on each line', RECORDS.map((record) => JSON.stringify([record])).join('\n')],
  ["jq's output", RECORDS.map((record) => JSON.stringify(record, null, 2)).join('\n')],
  ['CSV', CSV],
  ["a ticketing system's header", CSV.replace('member_id', 'Membership No')],
  ['gzipped CSV', gzipSync(CSV)],
  ['gzipped JSON Lines', gzipSync(LINES)],
  ['a list in a wrapper', JSON.stringify({ records: RECORDS }, null, 2)],
  ['CSV in Windows-1252', iconv.encode(CSV, 'windows-1252')],
  ['tabs in UTF-16', Buffer.from(`\ufeff${CSV.replaceAll(',', '\t')}`, 'utf16le')],
  ['pipes and NULL', CSV.replace(',,', ',NULL,').replaceAll(',', '|')],
  [
    'a European spreadsheet',
    '[Car park] export;;;\n;;;\nLot;Member ID;Entry Time;TRANSACTION_ID\n"Peñón"; M1 ;1.780.000.000;007\n;;;\nEast;;1780000001,5;"008"',
  ],
])('%s gives the clean records', async (_, content) => {
  expect(await values('parking', content)).toEqual(RECORDS);
});

test('JSON is sent as it was written', async () => {
  const text = '{"member_id": 12345678901234567890, "price": 1.10}';
  expect(await read('parking', `[\n${text}\n]`)).toEqual([{ line: 2, text }]);
});

test.each([
  ['{"area":"a"}\n{"area": oops}\n\n{"area":"b"}', 2],
  ['oops\n{"area":"a"}\n{"area":"b"}', 1],
  ['{"area":"a"}\n{"area":"b"}\n{"area":"cut sho', 3],
  ['[\n {"area":"a"},\n {"area": oops},\n {"area":"b"}\n]', 3],
  ['\n{"records": [\n {"area":"a"},\n {"area":""},\n {"area":"b"}\n]}', 4],
  ['area,transaction_id\na,1\n,2\nb,3', 3],
])('the bad record of %j stands alone, on line %i', async (content, line) => {
  const records = await read('area-check', content);
  expect(records).toHaveLength(3);
  expect(records.filter(({ fault }) => fault).map((record) => record.line)).toEqual([line]);
});

const readings = (...cells: string[]) =>
  `source_id;event_time;value\n${cells.map((cell) => `s;2026-05-01 18:30;${cell}`).join('\n')}`;

test.each([
  [
    ['21,5', '1,234', '1.234,5', '−0,125'],
    [21.5, 1.234, 1234.5, -0.125],
  ],
  [
    ['21.5', '1,234', '1,234.5', '1e3'],
    [21.5, 1234, 1234.5, 1000],
  ],
  [
    ['1.234', '1 234'],
    [1.234, 1234],
  ],
])('the numbers %j are %j', async (cells, expected) => {
  expect((await values('temperature', readings(...cells))).map(({ value }) => value)).toEqual(expected);
});

test('a bad row is skipped and named, and the rest are sent', async () => {
  expect(await open('checkin', 'member_id,transaction_id\nM1,1\n1.23457E+11,2\nM3,3')).toMatchObject({
    records: [{ line: 2 }, { line: 4 }],
    skipped: {
      count: 1,
      rows: [{ line: 3, cause: expect.stringContaining('"1.23457E+11", a long number') }],
    },
  });
});

test('options say what the file does not', async () => {
  const options = { columns: { source_id: 'Probe', event_time: 'At' }, dates: 'day-first', decimal: 'comma' };
  expect(
    await values('temperature', 'Probe;At;Value;Note;Note\ns;01/02/2026 18:00;1,234;a;b', options),
  ).toEqual([
    { source_id: 's', event_time: '2026-02-01T18:00:00.000Z', value: 1.234, Note: 'a', Note_2: 'b' },
  ]);
});

test("a spreadsheet's serial date is that day", async () => {
  expect(await values('temperature', 'source_id,event_time,value\ns,46379.25,6')).toMatchObject([
    { event_time: '2026-12-23T06:00:00.000Z' },
  ]);
});

test('a latitude cannot be in the thousands', async () => {
  expect(await values('taxi-position', 'taxi_id;taxi_lat;taxi_lng\n1;39,474;100,358')).toEqual([
    { taxi_id: '1', taxi_lat: 39.474, taxi_lng: 100.358 },
  ]);
});

test.each<[TopicName, string, string]>([
  ['temperature', readings('7', '1,234'), 'line 3: value is "1,234", a number whose mark could be'],
  [
    'checkin',
    'member_id,check_in_time\nM1,01/02/2026 18:00',
    'line 2: check_in_time is "01/02/2026 18:00", a date that countries read differently',
  ],
  [
    'checkin',
    'member_id\n1.23457E+11',
    'line 2: member_id is "1.23457E+11", a long number that a spreadsheet has rounded',
  ],
  ['checkin', 'transaction_id,member\n1,M1', 'line 1: the header lacks member_id'],
  ['checkin', 'member_id,transaction_id\nM1,1,2', 'line 2: the row has 3 cells'],
  ['checkin', '[{"member_id":"M1"},', 'never closed'],
  ['checkin', 'member_id\n', 'no records'],
  ['checkin', '[]', 'no records'],
])('%s refuses %j', async (topic, content, message) => {
  await expect(read(topic, content)).rejects.toThrow(message);
});

test.each(['gs://b/a b.jpg\r\n\r\n gs://b/c.jpg', '["gs://b/a b.jpg", "gs://b/c.jpg"]'])(
  'images takes %j',
  async (content) => {
    expect((await read('images', content)).map(({ text }) => text)).toEqual([
      'gs://b/a b.jpg',
      'gs://b/c.jpg',
    ]);
  },
);

test('any records survive any layout of JSON', async () => {
  const records = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })), {
    minLength: 1,
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(records, fc.constantFrom(0, 2), fc.boolean(), async (sent, indent, asArray) => {
      const text = asArray
        ? JSON.stringify(sent, null, indent)
        : sent.map((record) => JSON.stringify(record, null, indent)).join('\n');
      expect(JSON.stringify(await values('parking', text))).toBe(JSON.stringify(sent));
    }),
    { seed: 3, numRuns: 300 },
  );
});

test('any number survives any country', async () => {
  const amount = fc.integer({ min: -1e9, max: 1e9 }).map((thousandths) => thousandths / 1000);
  await fc.assert(
    fc.asyncProperty(
      amount,
      fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH', 'sv-SE'),
      async (value, locale) => {
        const [, record] = await values(
          'temperature',
          readings((0.5).toLocaleString(locale), value.toLocaleString(locale)),
        );
        expect(record.value).toBe(value);
      },
    ),
    { seed: 4, numRuns: 300 },
  );
});

test('any bytes are read, or refused with a message', async () => {
  const token = fc.constantFrom(
    '{',
    '}',
    '[',
    ']',
    '"',
    ',',
    ';',
    '\n',
    '\\',
    ':',
    '1',
    ' ',
    'area',
    'member_id',
    '__proto__',
    '\0',
  );
  const content = fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.string({ unit: token, maxLength: 30 }),
  );
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...INPUT_TOPICS), content, async (topic, sent) => {
      const records = await read(topic, sent).catch((error) => void expect(error).toBeInstanceOf(UserError));
      for (const { line } of records ?? []) expect(line).toBeGreaterThan(0);
    }),
    { seed: 5, numRuns: 1000 },
  );
});

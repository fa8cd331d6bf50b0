import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cellJson, csvRecord } from './formats.js';

it.each([
  ['=1+1', "'=1+1"],
  ['+1', "'+1"],
  ['-2+3', "'-2+3"],
  ['@SUM(A1)', "'@SUM(A1)"],
  ['  =1', `"'  =1"`],
  ['\t1', `"'\t1"`],
  ['＝1', "'＝1"],
  ['a;=1', `"a;'=1"`],
  ['gate-a', 'gate-a'],
  ['say "hi", twice', '"say ""hi"", twice"'],
  ['', '""'],
  [null, ''],
  [-2.5, '-2.5'],
  [-12345678901234567890n, '-12345678901234567890'],
  [{ a: [1] }, '"{""a"":[1]}"'],
])('writes %o in CSV as %s', (cell, field) => {
  expect(csvRecord([cell])).toBe(field);
});

it('keeps every text in its own cell, and none starts a formula', () => {
  const text = fc.string({ unit: fc.constantFrom(...'=+-@,;" \t\r\na1') });
  fc.assert(
    fc.property(fc.array(text, { minLength: 1 }), (cells) => {
      const [fields] = parse(`${csvRecord(cells)}\n`);
      expect(fields.map((field) => field.replaceAll("'", ''))).toEqual(cells);
      for (const field of fields) expect(field).not.toMatch(/(^|[;\t\r\n])\s*[=+\-@]/);
    }),
    { seed: 7, numRuns: 300 },
  );
});

it('writes long integers to JSON in full', () => {
  expect(cellJson({ id: 12345678901234567890n })).toBe('{"id":12345678901234567890}');
});

import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { UserError } from '@matchday/core';
import { parseVenue } from './parse-venue.js';

const CLEAN = `{
  "defaults": { "served_per_minute": 10 },
  "areas": [
    { "id": "Café", "kind": "concession", "busy_at": 4, "alert_at": 10 },
    { "id": "7", "kind": "entrance" }
  ],
  "lots": [{ "id": "A", "walk_seconds": { "7": 90 } }]
}`;
const parse = (file) => parseVenue(Buffer.from(file));

describe('the venue file', () => {
  it.each(
    Object.entries({
      clean: CLEAN,
      'a byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16': iconv.encode(CLEAN, 'utf-16'),
      'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      'comments and trailing commas': `// ours\n${CLEAN.replace('"entrance" }', '"entrance", },')}`,
      'other cases': CLEAN.replace('busy_at', 'BusyAt')
        .replace('areas', 'Areas')
        .replace('concession', 'Concession'),
      'numbers as text, and ids as numbers': CLEAN.replace('4', '"4"').replace('"7",', '7,'),
      'a blank name': CLEAN.replace('"entrance"', '"entrance", "name": " "'),
      'nulls for what is not set': CLEAN.replace('"entrance"', '"entrance", "name": null'),
    }),
  )('reads %s', (_name, file) => {
    const venue = parse(file);
    expect([...venue.areas.values()]).toEqual([
      {
        id: 'Café',
        name: 'Café',
        kind: 'concession',
        served_per_minute: 10,
        open: true,
        public: true,
        busy_at: 4,
        alert_at: 10,
        clear_at: 7,
        clear_after_seconds: 20,
      },
      {
        id: '7',
        name: '7',
        kind: 'entrance',
        served_per_minute: 10,
        open: true,
        public: true,
        busy_at: 1,
        alert_at: 1,
        clear_at: 0,
        clear_after_seconds: 20,
      },
    ]);
    expect(venue.lots.get('A').walk_seconds).toEqual(new Map([['7', 90]]));
  });

  it('takes __proto__ as an id like any other', () => {
    expect(parse(CLEAN.replaceAll('"7"', '"__proto__"')).lots.get('A').walk_seconds.get('__proto__')).toBe(
      90,
    );
  });

  it.each([
    ['', 'line 1: not valid JSON (value expected)'],
    [CLEAN.replace('10 },\n    {', '10 }\n    {'), 'line 5: not valid JSON (comma expected)'],
    [CLEAN.replace('busy_at', 'bussy_at'), 'line 4: areas.0.bussy_at: is not a field of the venue file'],
    [CLEAN.replace('4', '"4,5"'), 'line 4: areas.0.busy_at: must be a number'],
    [CLEAN.replace('4,', '4, "Busy At": 5,'), 'line 4: areas.0.busy_at: is given twice'],
    [
      CLEAN.replace('"busy_at": 4', '"clear_at": 10'),
      'line 4: areas.0.clear_at: must be below alert_at (10)',
    ],
    [CLEAN.replace('"7",', '"Café",'), 'line 5: areas.1.id: "Café" is given twice'],
    [CLEAN.replace('"7":', '"8":'), 'line 7: lots.0.walk_seconds.8: is not one of the areas'],
    ['{"format": 2}', 'line 1: format: must be 1, the only format that this release reads'],
    ['['.repeat(50_000), 'the file is nested too deeply'],
  ])('names the line and cause: %#', (file, message) => {
    expect(() => parse(file)).toThrow(new UserError(message));
  });

  it('either loads a damaged file or says why not', () => {
    const damage = fc.array(
      fc.tuple(fc.nat(CLEAN.length), fc.nat(12), fc.constantFrom('', ...'{}[]",:0-\0', 'null')),
      { minLength: 1, maxLength: 3 },
    );
    fc.assert(
      fc.property(damage, (changes) => {
        try {
          parse(
            changes.reduce(
              (text, [at, length, put]) => text.slice(0, at) + put + text.slice(at + length),
              CLEAN,
            ),
          );
        } catch (error) {
          expect(error).toBeInstanceOf(UserError);
        }
      }),
      { seed: 3, numRuns: 1000 },
    );
  });
});

import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { UserError } from '@matchday/core';
import { parseMembers } from './members.js';

const HEADER = 'member_id|first_name|last_name|parking_benefits|tier';
const CLEAN = `${HEADER}\nM1|Zoë|O’Neill|true|gold\n007|José|Müller|false|basic\n`;
const EXPECTED = [
  { first_name: 'Zoë', last_name: 'O’Neill', parking_benefits: true, tier: 'gold' },
  { first_name: 'José', last_name: 'Müller', parking_benefits: false, tier: 'basic' },
];

async function lookUp(file, ids, codePage?) {
  const members = await parseMembers(Buffer.from(file), codePage);
  return ids.map((id) => JSON.parse(members.jsonOf(id)));
}

describe('the members file', () => {
  it.each(
    Object.entries({
      clean: CLEAN,
      'a byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16 LE': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
      'UTF-16 BE': iconv.encode(CLEAN, 'utf-16be', { addBOM: true }),
      'UTF-16 with no mark': iconv.encode(CLEAN, 'utf-16le'),
      'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      commas: CLEAN.replaceAll('|', ','),
      semicolons: CLEAN.replaceAll('|', ';'),
      tabs: CLEAN.replaceAll('|', '\t'),
      "Excel's sep line": `sep=;\n${CLEAN.replaceAll('|', ';')}`,
      'a title': `Members, "2030 season\n\n${CLEAN}`,
      'blank rows': CLEAN.replaceAll('\n', '\n\n||||\n  \n'),
      'quoted cells': CLEAN.replaceAll(/[^|\n]+/g, '"$&"'),
      'padded cells': CLEAN.replaceAll('|', ' | '),
      'a delimiter at the end of each line': CLEAN.replaceAll('\n', '|\n'),
      'no last line end': CLEAN.trimEnd(),
      'other headers and order':
        'Tier,Parking Benefits,notes,LAST_NAME,firstName,Member ID\ngold,Yes,"a, b\nc",O’Neill,Zoë,M1\nbasic,0,,Müller,José,007',
      'other booleans': CLEAN.replace('true', '1').replace('false', 'FALSE'),
      'a row twice': `${CLEAN}M1|Zoë|O’Neill|True|gold\n`,
      'the header twice, as in two joined exports': CLEAN.replace('007', `${HEADER}\n007`),
    }),
  )('reads %s', async (_name, file) => {
    expect(await lookUp(file, ['M1', '007', '7'])).toEqual([...EXPECTED, null]);
  });

  it('keeps an empty cell between tabs', async () => {
    const file = `${HEADER}\nM1||Lee|yes|\n`.replaceAll('|', '\t');
    expect(await lookUp(file, ['M1'])).toEqual([
      { first_name: '', last_name: 'Lee', parking_benefits: true, tier: '' },
    ]);
  });

  it.each([
    ['windows-1251', 'Пётр'],
    ['cp949', '멱예'],
    ['windows-1250', 'Łukasz'],
    ['windows-1250', 'Michał Stanisław'],
  ])('does not guess at %s (%s), but reads it when told', async (codePage, name) => {
    const file = iconv.encode(`${HEADER}\nM1|${name}|X|true|gold`, codePage);
    await expect(parseMembers(file)).rejects.toThrow(/^line 2: .*TEXT_ENCODING/);
    expect(await lookUp(file, ['M1'], codePage)).toMatchObject([{ first_name: name }]);
  });

  it.each([
    ['', 'the file is empty'],
    ['Title\nmember_id|first_name|last_name|tier\n', 'line 2: the header lacks parking_benefits'],
    [`${HEADER}|Tier\n`, 'line 1: the header has the column "tier" twice'],
    [
      `${CLEAN}\nM3|Secret|Name|maybe|gold`,
      'line 5: parking_benefits must be true or false, yes or no, or 1 or 0',
    ],
    [`${CLEAN}M3|Secret|Na`, 'line 4: the row has 3 cells, but the header has 5'],
    [`${CLEAN}M3|Secret|Name|Jr|true|gold`, 'line 4: the row has 6 cells, but the header has 5'],
    [`${CLEAN}|Secret|Name|true|gold`, 'line 4: member_id is empty'],
    [`${CLEAN}M1|Secret|Name|true|gold`, 'line 4: an earlier row has the same member_id and other details'],
    [`${CLEAN}M3|"Secret|Name|true|gold\nM4|A|B|true|gold`, 'line 4: a quote is never closed'],
  ])('names the line and cause, and no member: %#', async (file, message) => {
    await expect(parseMembers(Buffer.from(file))).rejects.toThrow(new UserError(message));
  });

  it('reads back any cells that are written with quotes', async () => {
    const cell = fc
      .string({ unit: fc.constantFrom(...'ab"|,;\t\n é😀'), maxLength: 8 })
      .map((text) => text.trim());
    await fc.assert(
      fc.asyncProperty(cell, cell, fc.constantFrom(...'|,;\t'), async (first_name, last_name, delimiter) => {
        const row = ['M1', first_name, last_name, 'y', 'gold']
          .map((text) => `"${text.replaceAll('"', '""')}"`)
          .join(delimiter);
        expect(await lookUp(`${HEADER.replaceAll('|', delimiter)}\n${row}`, ['M1'])).toMatchObject([
          { first_name, last_name },
        ]);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it('either loads a damaged file or says why not', async () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(34, 124, 10, 0))), {
      minLength: 1,
      maxLength: 5,
    });
    await fc.assert(
      fc.asyncProperty(damage, async (changes) => {
        const bytes = Buffer.from(CLEAN);
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        const error = await parseMembers(bytes).then(
          () => undefined,
          (thrown) => thrown,
        );
        expect(error === undefined || error instanceof UserError).toBe(true);
      }),
      { seed: 2, numRuns: 400 },
    );
  });
});

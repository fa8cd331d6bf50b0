import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatTime, parseTimeMs, readTime } from './time.js';

describe('a time', () => {
  it('is the same in every unit and in ISO form', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1e11, max: 4e12 }), (ms) => {
        const forms = [
          ms,
          ms / 1000,
          String(ms),
          ms * 1000 + 999,
          `${ms}999999`,
          String(ms / 1000),
          formatTime(ms),
          formatTime(ms).replace('Z', '999999Z'),
          formatTime(ms).replace('T', ' ').replace('Z', '999'),
        ];
        expect(forms.map(parseTimeMs)).toEqual(forms.map(() => ms));
      }),
      { seed: 1, numRuns: 2000 },
    );
  });

  it.each([
    '2028-02-29T12:00-0530',
    '2028-02-29t17:30:00,0z',
    '2028-02-29 18:30:00 +01',
    '2028-02-29 17:30:00 UTC',
    '2028-02-29T18:30:00+01:00[Europe/Paris]',
    '2028-02-29T17:30Z[UTC]',
    '2028-02-29T23:00[Asia/Kolkata]',
    '2028-02-29 12:30:00 America/New_York',
    '2028-02-29 18:30:00 CET',
    '2028-02-29 18:30:00.0001 +0100 CET m=+0.01',
    '2028/02/29 5:30 PM',
    'Tue, 29 Feb 2028 17:30:00 GMT',
    'Tue Feb 29 2028 23:00:00 GMT+0530 (India Standard Time)',
    'Tue Feb 29 09:30:00 PST 2028',
    '20280229T173000Z',
    '20280229173000000',
    20280229173000,
    202802291730,
    1835458200e9,
  ])('reads %s', (text) => {
    expect(parseTimeMs(text)).toBe(Date.UTC(2028, 1, 29, 17, 30));
  });

  it.each([
    '',
    'noon',
    '01/02/2030',
    '2030-02-29T00:00:00Z',
    '2030-01-01T24:00:00Z',
    '2030-01-01',
    -1,
    0,
    46379.243,
    20261223,
    2 ** 32 - 1,
    99_999_999_999,
    20261323060000,
    1e16,
    '2030-01-01 13:00 PM',
    NaN,
    null,
    true,
    [0],
  ])('is not guessed from %o', (value) => expect(parseTimeMs(value)).toBeUndefined());

  it.each([
    ['2026-10-25 02:30 Europe/Paris', 'the clocks of Europe/Paris repeat that hour'],
    ['2026-03-29 02:30 Europe/Paris', 'the clocks of Europe/Paris skip that hour'],
    ['2026-03-29 02:30 IST', 'IST does not name one time zone'],
    ['2026-03-29 02:30 Mars/Olympus', 'Mars/Olympus does not name one time zone'],
  ])('says why %s is not one instant', (text, cause) => expect(readTime(text)).toContain(cause));

  it('is read in a named zone on either side of a change of clocks', () => {
    expect(parseTimeMs('2026-03-29 01:59 Europe/Paris')).toBe(Date.UTC(2026, 2, 29, 0, 59));
    expect(parseTimeMs('2026-03-29 03:00 Europe/Paris')).toBe(Date.UTC(2026, 2, 29, 1, 0));
  });

  it('is a whole number or a fault, for any text', () => {
    const unit = fc.constantFrom(...'0129-:+. TZ[]/', '2026-12-23', '06:00', 'Dec', 'PM', 'GMT', 'Etc/GMT+1');
    fc.assert(
      fc.property(fc.string({ unit }), (text) => {
        const time = readTime(text);
        return typeof time === 'string' || Number.isSafeInteger(time);
      }),
      { seed: 2, numRuns: 3000 },
    );
  });
});

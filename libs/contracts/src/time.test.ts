import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatTime, parseTimeMs } from './time.js';

describe('a time', () => {
  it('is the same in seconds, milliseconds and ISO form', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1e11, max: 4e12 }), (ms) => {
        const forms = [
          ms,
          ms / 1000,
          String(ms),
          String(ms / 1000),
          formatTime(ms),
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
    1e16,
    NaN,
    null,
    true,
    [0],
  ])('is not guessed from %o', (value) => expect(parseTimeMs(value)).toBeUndefined());
});

/** Epoch numbers below this are seconds (up to the year 5138); the rest are milliseconds (from 1973). */
const FIRST_EPOCH_MS = 1e11;
const END_OF_YEAR_9999_MS = 253_402_300_800_000;
const EPOCH_NUMBER = /^\d+(\.\d+)?$/;
const ISO_TIME =
  /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:Z|UTC|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?$/i;

export const TIME_FORMS = 'epoch seconds, epoch milliseconds or an ISO time such as 2026-05-01T18:30:00Z';

/**
 * Reads a time as epoch milliseconds, or gives undefined. An ISO time with no zone is UTC.
 * Finer digits are cut, not rounded, so a time never moves into the next window.
 */
export function parseTimeMs(value: unknown): number | undefined {
  if (typeof value === 'number') return fromEpoch(value);
  if (typeof value !== 'string') return undefined;
  const text = value.trim();
  return EPOCH_NUMBER.test(text) ? fromEpoch(Number(text)) : fromIso(text);
}

/** RFC 3339 in UTC with milliseconds: the one form of time that we write. */
export function formatTime(epochMs: number): string {
  return new Date(epochMs).toISOString();
}

function fromEpoch(value: number): number | undefined {
  // Rounding to microseconds first undoes binary error: 1.001 * 1000 is 1000.999…
  return inRange(Math.floor(value < FIRST_EPOCH_MS ? Math.round(value * 1e6) / 1000 : value));
}

function fromIso(text: string): number | undefined {
  const match = ISO_TIME.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const [year, month, day, hour, minute, second] = [part(1), part(2), part(3), part(4), part(5), part(6)];
  if (year < 1969 || month < 1 || month > 12 || day < 1 || hour > 23 || minute > 59 || second > 59)
    return undefined;
  if (day > 28 && Date.UTC(year, month - 1, day) >= Date.UTC(year, month, 1)) return undefined;
  const fractionMs = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  const offsetMs = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10)) * 60_000;
  return inRange(Date.UTC(year, month - 1, day, hour, minute, second, fractionMs) - offsetMs);
}

function inRange(epochMs: number): number | undefined {
  return epochMs >= 0 && epochMs < END_OF_YEAR_9999_MS ? epochMs : undefined;
}

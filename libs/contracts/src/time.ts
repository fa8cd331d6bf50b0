import { instantsIn, offsetMsOf } from './time-zones.js';

export const TIME_FORMS =
  'epoch seconds, milliseconds, microseconds or nanoseconds, or an ISO time such as 2026-05-01T18:30:00Z';

/**
 * An epoch number's size gives its unit, since from 1973 to 2100 no two units overlap. What lies outside is an
 * uptime, an error code or a spreadsheet's serial date.
 */
const FIRST_EPOCH_MS = 1e11;
const END_OF_EPOCH_MS = Date.UTC(2101, 0);
const END_OF_YEAR_9999_MS = Date.UTC(10_000, 0);
const MAX_LENGTH = 128;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

/** The form of every publish time, which `Date` reads fastest. Later days would have to be checked by month. */
const PLAIN_UTC = /^2\d{3}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?Z$/;
const NUMBER = /^\d+(\.\d+)?(e\+?\d\d?)?$/i;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?(?: ?(?<half>[AP])M\b)?`;
const BARE_DATE = String.raw`(?<year>20\d\d)(?<month>\d\d)(?<day>\d\d)`;
const BARE_CLOCK = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?:(?<second>\d\d)(?:[.,]?(?<fraction>\d{1,9}))?)?`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const MONTH = `(?<month>${MONTHS.join('|')})[a-z]*`;
const BARE_DIGITS = new RegExp(`^${BARE_DATE}${BARE_CLOCK}$`);
const WRITTEN_FORMS = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)[T ]${CLOCK}(?<zone>.*)`,
  String.raw`${BARE_DATE}[T _-]?${BARE_CLOCK}(?<zone>\D.*)?`,
  // Mail and HTTP; JavaScript; Java and the `date` command.
  String.raw`${WEEKDAY}(?<day>\d\d?)[ -]${MONTH}[ -](?<year>\d{4}),? ${CLOCK}(?<zone>.*)`,
  String.raw`${WEEKDAY}${MONTH} (?<day>\d\d?),? (?<year>\d{4}),? ${CLOCK}(?<zone>.*)`,
  String.raw`${WEEKDAY}${MONTH} +(?<day>\d\d?) ${CLOCK}(?<zone>.*) (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/** An offset settles the time, so a name after it is not looked up. */
const OFFSET =
  /^ ?(?:Z(?=\[)|(?:UTC|GMT)?([+-](?:[01]?\d|2[0-3])(?::?[0-5]\d)?))(?: ?\[.+\]| \(.+\)| [A-Z][\w/]+| [+-]\d+)?(?: m=\S+)?$/i;
const ZONE_NAME = /^ ?[[(]?([A-Z][\w/+-]*)[\])]?$/i;

/** Epoch milliseconds, or why the value is no time, in words that follow the field's name. */
export type TimeOrFault = number | string;

const NO_TIME = `must be ${TIME_FORMS}`;

/** A time with no zone is UTC. Finer digits are cut, not rounded, so a time never moves into the next window. */
export function readTime(value: unknown): TimeOrFault {
  if (typeof value === 'number') return fromNumber(value);
  if (typeof value !== 'string' || value.length > MAX_LENGTH) return NO_TIME;
  if (PLAIN_UTC.test(value)) return Date.parse(value);
  const text = value.trim();
  if (NUMBER.test(text)) return fromNumber(Number(text), text);
  for (const form of WRITTEN_FORMS) {
    const parts = form.exec(text)?.groups;
    if (parts) return fromParts(parts);
  }
  return NO_TIME;
}

/** Reads a time as epoch milliseconds, or gives undefined. */
export function parseTimeMs(value: unknown): number | undefined {
  const time = readTime(value);
  return typeof time === 'number' ? time : undefined;
}

/** RFC 3339 in UTC with milliseconds: the one form of time that we write. */
export function formatTime(epochMs: number): string {
  return new Date(epochMs).toISOString();
}

function fromNumber(value: number, text?: string): TimeOrFault {
  const digits = text ?? (value < FIRST_EPOCH_MS ? '' : String(value));
  // 202612230600 would be a day in 1976, and with seconds or milliseconds it fits no unit.
  const parts = /^20(\d{10}|\d{12}(\.\d+)?|\d{15}|\d{18})$/.test(digits) && BARE_DIGITS.exec(digits)?.groups;
  const written = parts && fromParts(parts);
  if (typeof written === 'number') return written;
  const epochMs = Math.floor(inMilliseconds(value, digits));
  return epochMs >= FIRST_EPOCH_MS && epochMs < END_OF_EPOCH_MS
    ? epochMs
    : `${NO_TIME}; this number is not between 1973 and 2100 in any of those units`;
}

function inMilliseconds(value: number, digits: string): number {
  // Rounding to microseconds first undoes binary error: 1.001 * 1000 is 1000.999…
  if (value < FIRST_EPOCH_MS) return Math.round(value * 1e6) / 1000;
  if (value < FIRST_EPOCH_MS * 1e3) return value;
  if (value < FIRST_EPOCH_MS * 1e6) return value / 1e3;
  // Nanoseconds have more digits than a number holds.
  return /^\d+$/.test(digits) ? Number(digits.slice(0, -6)) : value / 1e6;
}

function fromParts(parts: Partial<Record<string, string>>): TimeOrFault {
  const { half, fraction = '', zone = '' } = parts;
  const [year, day, minute] = [Number(parts.year), Number(parts.day), Number(parts.minute)];
  const month = Number(parts.month) || MONTHS.indexOf(parts.month!.toLowerCase()) + 1;
  const [shownHour, second] = [Number(parts.hour), Number(parts.second ?? 0)];
  const hour = half ? (shownHour % 12) + (half.toUpperCase() === 'P' ? 12 : 0) : shownHour;
  if (year < 1969 || month < 1 || month > 12 || day < 1) return NO_TIME;
  if (shownHour > (half ? 12 : 23) || minute > 59 || second > 59) return NO_TIME;
  if (day > 28 && Date.UTC(year, month - 1, day) >= Date.UTC(year, month, 1)) return NO_TIME;
  const fractionMs = Number(fraction.slice(0, 3).padEnd(3, '0'));
  const time = inZone(Date.UTC(year, month - 1, day, hour, minute, second, fractionMs), zone);
  return typeof time === 'string' || (time >= 0 && time < END_OF_YEAR_9999_MS) ? time : NO_TIME;
}

function inZone(wallMs: number, zone: string): TimeOrFault {
  if (zone === '' || zone === 'Z') return wallMs;
  const offset = OFFSET.exec(zone);
  if (offset) return wallMs - offsetMsOf(offset[1] ?? '+00');
  const name = ZONE_NAME.exec(zone)?.[1];
  if (name === undefined) return NO_TIME;
  const instants = instantsIn(name, wallMs);
  if (instants?.length === 1) return instants[0]!;
  const cause = instants
    ? `the clocks of ${name} ${instants.length === 0 ? 'skip' : 'repeat'} that hour`
    : `${name} does not name one time zone`;
  return `must have an offset such as +01:00, since ${cause}`;
}

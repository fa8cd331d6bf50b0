// Days and clock times at the venue.
import { Temporal } from 'temporal-polyfill';
import type { Span } from './queries.js';

export class Calendar {
  /** Converting is slow, and every area asks for the same minutes. */
  private readonly known = new Map<number, Temporal.ZonedDateTime>();

  constructor(readonly timeZone: string = Temporal.Now.timeZoneId()) {}

  /** From midnight to midnight, which is not always 24 hours. Nothing if `date` is not a date such as 2026-05-02. */
  spanOf(date: string): Span | undefined {
    if (!/^[12]\d{3}-\d\d-\d\d$/.test(date)) return undefined;
    try {
      const day = Temporal.PlainDate.from(date);
      const midnightMs = (of: Temporal.PlainDate): number =>
        of.toZonedDateTime(this.timeZone).epochMilliseconds;
      return { startMs: midnightMs(day), endMs: midnightMs(day.add({ days: 1 })) };
    } catch {
      return undefined;
    }
  }

  dateAt(timeMs: number): string {
    return this.at(timeMs).toPlainDate().toString();
  }

  clockMinuteAt(timeMs: number): number {
    const { hour, minute } = this.at(timeMs);
    return hour * 60 + minute;
  }

  /** In the form that spreadsheets take for a time. */
  textAt(timeMs: number): string {
    return this.at(timeMs).toPlainDateTime().toString({ smallestUnit: 'second' }).replace('T', ' ');
  }

  offsetAt(timeMs: number): string {
    return `UTC${this.at(timeMs).offset}`;
  }

  private at(timeMs: number): Temporal.ZonedDateTime {
    if (!this.known.has(timeMs))
      this.known.set(
        timeMs,
        Temporal.Instant.fromEpochMilliseconds(timeMs).toZonedDateTimeISO(this.timeZone),
      );
    return this.known.get(timeMs)!;
  }
}

// The figures that a day's report is summed up in.
import type { AreaDay, DayReport, Minute, Spell } from '../../../src/history/report.js';

export type Measure = 'peakPeople' | 'waitSeconds';

export function highest(areas: (AreaDay | undefined)[], measure: Measure): number {
  return minutesOf(areas).reduce((most, minute) => Math.max(most, minute[measure] ?? 0), 0);
}

export function arrivals(areas: (AreaDay | undefined)[]): number {
  return minutesOf(areas).reduce((sum, { scans }) => sum + scans, 0);
}

export function secondsOf(spells: Spell[]): number {
  return spells.reduce((sum, { startMs, endMs }) => sum + (endMs - startMs) / 1000, 0);
}

/** The whole hours, in minutes since midnight, that hold every record of these days. */
export function hoursOf(days: (DayReport | undefined)[]): [number, number] {
  const minutes = new Set(minutesOf(days.flatMap((day) => day?.areas)).map(({ clockMinute }) => clockMinute));
  return [Math.floor(Math.min(...minutes) / 60) * 60, Math.ceil((Math.max(...minutes) + 1) / 60) * 60];
}

export function formatDate(date: string): string {
  return new Date(date).toLocaleDateString(undefined, {
    weekday: 'short',
    day: 'numeric',
    month: 'long',
    year: 'numeric',
    timeZone: 'UTC',
  });
}

export function formatClockMinute(minute: number): string {
  return [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, '0')).join(':');
}

function minutesOf(areas: (AreaDay | undefined)[]): Minute[] {
  return areas.flatMap((area) => area?.minutes ?? []);
}

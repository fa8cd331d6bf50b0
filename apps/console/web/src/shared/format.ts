import type { Rows } from '../../../src/views.js';

const names = new Intl.Collator(undefined, { numeric: true });
const numbers = new Intl.NumberFormat(undefined, { maximumFractionDigits: 2 });
const times = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const minutes = new Intl.DateTimeFormat(undefined, { timeStyle: 'short', hourCycle: 'h23' });
const moments = new Intl.DateTimeFormat(undefined, {
  dateStyle: 'medium',
  timeStyle: 'medium',
  hourCycle: 'h23',
});

export const compareNames = (a: string, b: string): number => names.compare(a, b);
export const formatNumber = (value: number): string => numbers.format(value);
export const formatClock = (timeMs: number): string => times.format(timeMs);
export const formatMinute = (timeMs: number): string => minutes.format(timeMs);
export const formatMoment = (timeMs: number): string => moments.format(timeMs);

export function formatCount(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

export const formatPeople = (people: number): string => formatCount(people, 'person', 'people');

export function formatDuration(seconds: number): string {
  if (seconds < 60) return `${Math.round(seconds)} s`;
  if (seconds < 600) return `${formatNumber(Math.round(seconds / 6) / 10)} min`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function formatAge(timeMs: number, nowMs: number): string {
  const seconds = (nowMs - timeMs) / 1000;
  if (seconds < 2) return 'just now';
  return `${formatDuration(seconds < 60 ? seconds : Math.floor(seconds / 60) * 60)} ago`;
}

export function fileName(uri: string): string {
  return uri.slice(uri.lastIndexOf('/') + 1);
}

export function newestFirst<Row extends { key: string; timeMs: number }>(rows: Rows<Row>): Row[] {
  return Object.values(rows).sort((a, b) => b.timeMs - a.timeMs || (a.key < b.key ? 1 : -1));
}

export function byName<Row extends { name: string }>(rows: Rows<Row>): Row[] {
  return Object.values(rows).sort((a, b) => compareNames(a.name, b.name));
}

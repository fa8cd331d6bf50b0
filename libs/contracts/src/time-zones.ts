import { DAY_MS, MINUTE_MS } from '@matchday/core';

const MAX_CACHED_ZONES = 1000;

/** Hours east of UTC. Those that name several zones in wide use, such as CST and IST, are left out. */
// prettier-ignore
const ABBREVIATIONS = new Map(Object.entries({
  Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, BST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, MSK: 3,
  WAT: 1, CAT: 2, SAST: 2, EAT: 3, PKT: 5, HKT: 8, SGT: 8, JST: 9, KST: 9, AWST: 8, ACST: 9.5, ACDT: 10.5,
  AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, BRT: -3, EDT: -4, EST: -5, CDT: -5, MDT: -6, MST: -7, PDT: -7, PST: -8,
  AKDT: -8, AKST: -9, HST: -10,
}));

const formats = new Map<string, Intl.DateTimeFormat | undefined>();

/**
 * Each instant at which the clocks of `zone` show `wallMs`: none in the hour that they skip, and two in the hour
 * that they repeat. Gives undefined for a name that is not one zone's.
 */
export function instantsIn(zone: string, wallMs: number): number[] | undefined {
  const hours = ABBREVIATIONS.get(zone.toUpperCase());
  if (hours !== undefined) return [wallMs - hours * 60 * MINUTE_MS];
  const format = zone.includes('/') ? formatOf(zone) : undefined;
  if (!format) return undefined;
  const offsetsMs = [...new Set([offsetMsAt(format, wallMs - DAY_MS), offsetMsAt(format, wallMs + DAY_MS)])];
  return offsetsMs
    .filter((offsetMs) => offsetsMs.length === 1 || offsetMsAt(format, wallMs - offsetMs) === offsetMs)
    .map((offsetMs) => wallMs - offsetMs);
}

/** Reads `+01`, `-0530` or `+5:30`. */
export function offsetMsOf(offset: string): number {
  const [, hours = 0, minutes = 0] = /^.(\d\d?):?(\d\d)?$/.exec(offset) ?? [];
  return (offset.startsWith('-') ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
}

function offsetMsAt(format: Intl.DateTimeFormat, epochMs: number): number {
  return offsetMsOf(/GMT([+-]\d\d:\d\d)/.exec(format.format(epochMs))?.[1] ?? '+00');
}

function formatOf(timeZone: string): Intl.DateTimeFormat | undefined {
  if (!formats.has(timeZone)) {
    if (formats.size === MAX_CACHED_ZONES) formats.clear();
    try {
      formats.set(timeZone, new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }));
    } catch {
      formats.set(timeZone, undefined);
    }
  }
  return formats.get(timeZone);
}

// What the history routes answer. The page imports these types, so this file imports nothing.

export interface Minute {
  startMs: number;
  /** Minutes since midnight on the venue's clock, by which two days lie side by side. */
  clockMinute: number;
  /** The mean of the minute's counts, or null if there was none. */
  people: number | null;
  peakPeople: number | null;
  waitSeconds: number | null;
  waitSource: 'measured' | 'configured' | null;
  scans: number;
}

export interface AreaDay {
  id: string;
  name: string;
  minutes: Minute[];
}

export interface Spell {
  startMs: number;
  endMs: number;
  /** False if it had not ended when the day's records do. */
  hasEnded: boolean;
}

export interface AlertSpell extends Spell {
  area: string;
  name: string;
  peakPeople: number;
}

export interface Outage extends Spell {
  camera: string;
  state: string;
  reason: string | null;
}

export interface DayReport {
  date: string;
  timeZone: string;
  areas: AreaDay[];
  alerts: AlertSpell[];
  outages: Outage[];
}

export interface DayList {
  timeZone: string;
  /** The days with counts or scans, newest first. */
  dates: string[];
}

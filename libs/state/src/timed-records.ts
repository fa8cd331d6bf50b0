// What the windowed operators share: their records, their timing, and the checks on a record's time.
import { BadInput, formatTime, LIMITS } from '@matchday/contracts';
import { toMs } from '@matchday/core';
import type { Received } from '@matchday/pubsub';
import type { WindowSettings } from './settings.js';

/** A record on its way into state. */
export interface Keyed<R extends Received = Received> {
  record: R;
  key: string;
  /** The record's own id, if it has one. */
  id: string | null | undefined;
}

export interface Timed extends Keyed {
  /** What the state keeps. The default is the record as it was sent. */
  payload?: string;
  /** What was looked up for the key. It is stored with the state, so that an output that is sent again is the same. */
  context?: string;
}

export interface Window {
  startMs: number;
  endMs: number;
}

let lastFormatted = { startMs: NaN, endMs: NaN, text: { start: '', end: '' } };

/** A window as outputs show it. Outputs come in long runs of one window, and formatting a time is slow. */
export function formatWindow({ startMs, endMs }: Window): Readonly<{ start: string; end: string }> {
  if (startMs !== lastFormatted.startMs || endMs !== lastFormatted.endMs) {
    lastFormatted = { startMs, endMs, text: { start: formatTime(startMs), end: formatTime(endMs) } };
  }
  return lastFormatted.text;
}

/** The settings as Lua's `options` names them. */
export function timingOptions(settings: WindowSettings): Record<string, number> {
  return {
    graceMs: toMs(settings.GRACE_SECONDS),
    capMs: toMs(Math.max(settings.CLOSE_CAP_SECONDS, settings.GRACE_SECONDS)),
    retentionMs: toMs(settings.RETENTION_SECONDS),
    maxAgeMs: toMs(settings.MAX_AGE_SECONDS),
    maxRecords: settings.MAX_RECORDS_PER_KEY,
    maxBytes: LIMITS.bytesPerKeyAndWindow,
  };
}

/** A time far ahead would hold state open, or beat every real observation, until it came. */
export function tooEarly(timeMs: number, nowMs: number, settings: WindowSettings): BadInput | undefined {
  if (timeMs <= nowMs + toMs(settings.MAX_FUTURE_SECONDS)) return undefined;
  return new BadInput(
    'too_early',
    `its time, ${formatTime(timeMs)}, is over MAX_FUTURE_SECONDS (${settings.MAX_FUTURE_SECONDS}) ahead`,
  );
}

export function tooOld(timeMs: number, nowMs: number, settings: WindowSettings): BadInput | undefined {
  if (timeMs >= nowMs - toMs(settings.MAX_AGE_SECONDS)) return undefined;
  return new BadInput(
    'too_late',
    `its time, ${formatTime(timeMs)}, is over MAX_AGE_SECONDS (${settings.MAX_AGE_SECONDS}) ago`,
  );
}

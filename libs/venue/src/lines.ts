// What a head count means for fans: an area's status, its wait, and the best way in.
import { z } from 'zod';
import { areaStatus, formatTime, type AreaStatus, type Message } from '@matchday/contracts';
import { setting } from '@matchday/core';
import { uriSetting } from '@matchday/storage';
import { CLEAR_SHARE, type Area, type Lot, type Venue } from './venue.js';

export const venueSettings = {
  /** The venue file. */
  VENUE_URI: uriSetting('gs://matchday/venue.json'),
  /** A count older than this is `stale`. */
  STALE_SECONDS: setting.seconds(60, { min: 0.001 }),
  /** The most areas that are kept. Records of further ones are rejected. */
  MAX_AREAS: setting.integer(10_000, { min: 1 }),
};

export interface Sighting {
  people: number;
  observedAtMs: number;
}

/** What a gate's scans show, as on `gate-flow`. */
export type Flow = Pick<Message<'gate-flow'>, 'per_minute' | 'stopped'>;

/** What is known of an area besides its head count. */
export interface Conditions {
  flow?: Flow;
  /** The last change of state of a camera that watches it. */
  camera?: { state: Message<'camera-status'>['state']; changedAtMs: number };
}

/** With fewer people than this a gate stands idle at times, so its scans count arrivals and not its speed. */
export const MIN_LINE_PEOPLE = 3;

export function waitOf(
  area: Area,
  people: number,
  flow?: Flow,
): { wait_seconds: number; wait_source: 'measured' | 'configured' } {
  const measured = people >= MIN_LINE_PEOPLE ? flow?.per_minute : null;
  return {
    wait_seconds: waitSeconds(area, people, measured),
    wait_source: measured ? 'measured' : 'configured',
  };
}

/** Which of its limits a line is at. */
export function levelsOf(
  area: Area,
  people: number,
  flow?: Flow,
): Record<'isBusy' | 'isLong' | 'isShort', boolean> {
  const waitMinutes = waitOf(area, people, flow).wait_seconds / 60;
  const { busy_at_minutes, alert_at_minutes } = area;
  return {
    isBusy: busy_at_minutes ? waitMinutes >= busy_at_minutes : people >= area.busy_at,
    isLong: alert_at_minutes ? waitMinutes >= alert_at_minutes : people >= area.alert_at,
    isShort: alert_at_minutes ? waitMinutes <= alert_at_minutes * CLEAR_SHARE : people <= area.clear_at,
  };
}

export function statusOfArea(
  area: Area,
  newest: Sighting | undefined,
  nowMs: number,
  staleAfterMs: number,
  { flow, camera }: Conditions = {},
): AreaStatus {
  const notes = {
    // A later count shows that some camera sees the area.
    ...(camera &&
      camera.state !== 'up' &&
      camera.changedAtMs >= (newest?.observedAtMs ?? 0) && { camera: camera.state }),
    ...(!area.open && { open: false }),
  };
  if (!newest) {
    const nothing = { people: null, observed_at: null, stale: false, wait_seconds: null, wait_source: null };
    return { area: area.id, status: 'unknown', ...nothing, ...notes };
  }
  const { people, observedAtMs } = newest;
  return {
    area: area.id,
    status: levelsOf(area, people, flow).isBusy ? 'busy' : 'clear',
    people,
    observed_at: formatTime(observedAtMs),
    stale: nowMs - observedAtMs > staleAfterMs,
    ...waitOf(area, people, flow),
    ...(flow?.stopped && people >= MIN_LINE_PEOPLE && { stopped: true }),
    ...notes,
  };
}

const wayIn = areaStatus.extend({ walk_seconds: z.number(), total_seconds: z.number() });
export const bestEntranceAnswer = wayIn.extend({
  lot: z.string(),
  entrance: z.string(),
  alternatives: z.array(wayIn),
});
export type BestEntrance = z.output<typeof bestEntranceAnswer>;

/** Among the entrances that are open to fans, or nothing if none is. */
export function bestOpenEntrance(
  venue: Venue,
  lot: Lot,
  statusOf: (area: string) => AreaStatus,
): BestEntrance | undefined {
  const open = [...lot.walk_seconds].filter(([id]) => venue.area(id).open && venue.area(id).public);
  return open.length > 0 ? bestEntrance({ ...lot, walk_seconds: new Map(open) }, statusOf) : undefined;
}

/** The least walk plus wait. An unseen entrance is taken to have the others' mean wait: none would send everyone there. */
export function bestEntrance(lot: Lot, statusOf: (area: string) => AreaStatus): BestEntrance {
  const ways = [...lot.walk_seconds].map(([id, walk_seconds]) => ({ ...statusOf(id), walk_seconds }));
  const knownWaits = ways.flatMap((way) => (doubtOf(way) ? [] : (way.wait_seconds ?? [])));
  const meanWait = Math.round(
    knownWaits.reduce((sum, wait) => sum + wait, 0) / Math.max(1, knownWaits.length),
  );
  const [best, ...alternatives] = ways
    .map((way) => ({ ...way, total_seconds: way.walk_seconds + (way.wait_seconds ?? meanWait) }))
    .sort(
      (a, b) =>
        doubtOf(a) - doubtOf(b) || a.total_seconds - b.total_seconds || a.walk_seconds - b.walk_seconds,
    );
  return { lot: lot.id, entrance: best!.area, ...best!, alternatives };
}

/** A wait that cannot be trusted ranks behind every one that can. */
function doubtOf({ stale, camera, stopped }: AreaStatus): number {
  if (stale || camera) return 2;
  return stopped ? 1 : 0;
}

export function waitSeconds(area: Area, people: number, measuredPerMinute?: number | null): number {
  return Math.round((people * 60) / (measuredPerMinute ?? area.served_per_minute));
}

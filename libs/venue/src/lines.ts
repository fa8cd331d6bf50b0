// What a head count means for fans: an area's status, its wait, and the best way in.
import { z } from 'zod';
import { areaStatus, formatTime, type AreaStatus } from '@matchday/contracts';
import { setting } from '@matchday/core';
import { uriSetting } from '@matchday/storage';
import type { Area, Lot } from './venue.js';

export const venueSettings = {
  VENUE_URI: uriSetting('gs://matchday/venue.json'),
  STALE_SECONDS: setting.seconds(60, { min: 0.001 }),
  MAX_AREAS: setting.integer(10_000, { min: 1 }),
};

export interface Sighting {
  people: number;
  observedAtMs: number;
}

export function waitSeconds(area: Area, people: number): number {
  return Math.round((people * 60) / area.served_per_minute);
}

export function statusOfArea(
  area: Area,
  newest: Sighting | undefined,
  nowMs: number,
  staleAfterMs: number,
): AreaStatus {
  if (!newest)
    return {
      area: area.id,
      status: 'unknown',
      people: null,
      observed_at: null,
      stale: false,
      wait_seconds: null,
    };
  return {
    area: area.id,
    status: newest.people >= area.busy_at ? 'busy' : 'clear',
    people: newest.people,
    observed_at: formatTime(newest.observedAtMs),
    stale: nowMs - newest.observedAtMs > staleAfterMs,
    wait_seconds: waitSeconds(area, newest.people),
  };
}

const wayIn = areaStatus.extend({ walk_seconds: z.number(), total_seconds: z.number() });
export const bestEntranceAnswer = wayIn.extend({
  lot: z.string(),
  entrance: z.string(),
  alternatives: z.array(wayIn),
});
export type BestEntrance = z.output<typeof bestEntranceAnswer>;

/** The least walk plus wait. An unseen entrance is taken to have the others' mean wait: none would send everyone there. */
export function bestEntrance(lot: Lot, statusOf: (area: string) => AreaStatus): BestEntrance {
  const ways = [...lot.walk_seconds].map(([area, walk_seconds]) => ({ ...statusOf(area), walk_seconds }));
  const knownWaits = ways.flatMap((way) => way.wait_seconds ?? []);
  const meanWait = Math.round(
    knownWaits.reduce((sum, wait) => sum + wait, 0) / Math.max(1, knownWaits.length),
  );
  const [best, ...alternatives] = ways
    .map((way) => ({ ...way, total_seconds: way.walk_seconds + (way.wait_seconds ?? meanWait) }))
    .sort((a, b) => a.total_seconds - b.total_seconds || a.walk_seconds - b.walk_seconds);
  return { lot: lot.id, entrance: best!.area, ...best!, alternatives };
}

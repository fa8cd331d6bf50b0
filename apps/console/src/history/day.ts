// Turns a day's rows into its report.
import { ASK_AREA } from '@matchday/contracts';
import { MINUTE_MS } from '@matchday/core';
import { waitOf, type Venue } from '@matchday/venue';
import type { Calendar } from './calendar.js';
import type { RowOf, Span } from './queries.js';
import type { AlertSpell, AreaDay, Minute, Outage, Spell } from './report.js';

export function areaDays(
  counts: RowOf<'counts'>[],
  scans: RowOf<'scans'>[],
  venue: Venue,
  calendar: Calendar,
): AreaDay[] {
  const byArea = Map.groupBy([...counts, ...scans], ({ area }) => area);
  byArea.delete(ASK_AREA);
  return [...byArea].map(([id, rows]) => {
    const area = venue.area(id);
    const minutes = [...Map.groupBy(rows, ({ period }) => period)].map(([startMs, parts]): Minute => {
      const count = parts.find((part) => 'mean_people' in part);
      const scanned = parts.find((part) => 'all_scans' in part);
      const flow = { per_minute: scanned?.mean_rate ?? null, stopped: false };
      const wait = count && waitOf(area, count.mean_people, flow);
      return {
        startMs,
        clockMinute: calendar.clockMinuteAt(startMs),
        people: count ? Math.round(count.mean_people) : null,
        peakPeople: count?.peak_people ?? null,
        waitSeconds: wait?.wait_seconds ?? null,
        waitSource: wait?.wait_source ?? null,
        scans: scanned?.all_scans ?? 0,
      };
    });
    return { id, name: area.name, minutes: minutes.sort((a, b) => a.startMs - b.startMs) };
  });
}

/** Only a count can clear an alert, so one stands only from its area's first count of the day to its last. */
export function alertSpells(changes: RowOf<'alerts'>[], areas: AreaDay[], day: Span): AlertSpell[] {
  const byArea = Map.groupBy(changes, ({ area }) => area);
  return areas
    .flatMap(({ id, name, minutes }) => {
      const counted = minutes.filter(({ people }) => people !== null);
      if (counted.length === 0) return [];
      const endMs = Math.min(day.endMs, counted.at(-1)!.startMs + MINUTE_MS);
      const span = { startMs: counted[0]!.startMs, endMs };
      return spellsOf(byArea.get(id) ?? [], 'cleared', span).map(({ change, ...spell }) => {
        const during = counted.filter(
          ({ startMs }) => startMs + MINUTE_MS > spell.startMs && startMs < spell.endMs,
        );
        const peakPeople = Math.max(0, ...during.map((minute) => minute.peakPeople!));
        return { area: id, name, peakPeople, ...spell };
      });
    })
    .sort(byStart);
}

export function outages(changes: RowOf<'cameras'>[], day: Span): Outage[] {
  return [...Map.groupBy(changes, ({ camera }) => camera).values()]
    .flatMap((own) => spellsOf(own, 'up', day))
    .map(({ change: { camera, state, reason }, ...spell }) => ({ camera, state, reason, ...spell }))
    .sort(byStart);
}

/** The times in `span` for which the state was not `calm`. Changes come in order, and may be from before it. */
function spellsOf<Change extends { state: string; moment: number }>(
  changes: Change[],
  calm: string,
  span: Span,
): (Spell & { change: Change })[] {
  const real = changes.filter(({ state }, index) => state !== changes[index - 1]?.state);
  return real.flatMap((change, index) => {
    const nextMs = real[index + 1]?.moment ?? Infinity;
    if (change.state === calm || nextMs <= span.startMs || change.moment >= span.endMs) return [];
    const [startMs, endMs] = [Math.max(change.moment, span.startMs), Math.min(nextMs, span.endMs)];
    return { change, startMs, endMs, hasEnded: nextMs <= span.endMs };
  });
}

function byStart(a: Spell, b: Spell): number {
  return a.startMs - b.startMs;
}

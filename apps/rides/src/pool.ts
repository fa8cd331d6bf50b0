// Who takes part in a round, and who is left after it. Every age is measured at the window's end, never by a clock.
import { toMs } from '@matchday/core';
import type { Round, Window } from '@matchday/state';
import type { Entry, Rider, Settled, Taxi } from './positions.js';
import type { RideSettings } from './settings.js';

export interface Pool {
  window: Window;
  /** The longest wait first. */
  riders: Rider[];
  taxis: Taxi[];
  settled: Settled[];
  staleTaxis: number;
}

/** The same entries give the same pool, in whatever order they came. */
export function gather(
  { window, carried, arrivals }: Round<Entry>,
  settings: RideSettings,
  retentionSeconds: number,
): Pool {
  const settled = { rider: new Map<string, Settled>(), taxi: new Map<string, Settled>() };
  for (const entry of carried) if (entry.kind === 'settled') settled[entry.of].set(entry.id, entry);

  const riders = new Map<string, Rider>();
  const taxis = new Map<string, Taxi>();
  for (const entry of [...carried, ...arrivals]) {
    if (entry.kind === 'settled' || entry.timeMs < (settled[entry.kind].get(entry.id)?.endMs ?? 0)) continue;
    if (entry.kind === 'taxi') {
      taxis.set(entry.id, newer(entry, taxis.get(entry.id)));
    } else {
      const known = riders.get(entry.id);
      riders.set(entry.id, {
        ...newer(entry, known),
        sinceMs: Math.min(entry.sinceMs, known?.sinceMs ?? Infinity),
      });
    }
  }

  const staleBeforeMs = window.endMs - toMs(settings.TAXI_STALE_SECONDS);
  const freshTaxis = [...taxis.values()].filter(({ timeMs }) => timeMs >= staleBeforeMs);
  // A taxi's mark is needed only until the positions that it bars are stale anyway.
  const forgetBeforeMs = { taxi: staleBeforeMs, rider: window.endMs - toMs(retentionSeconds) };
  return {
    window,
    riders: [...riders.values()].sort((a, b) => a.sinceMs - b.sinceMs || byId(a, b)),
    taxis: freshTaxis.sort(byId),
    settled: [...settled.rider.values(), ...settled.taxi.values()].filter(
      ({ of, endMs }) => endMs >= forgetBeforeMs[of],
    ),
    staleTaxis: taxis.size - freshTaxis.length,
  };
}

/** `carried` lists the newer of two marks for one id last. */
export function settle(
  { window: { endMs }, riders, taxis, settled }: Pool,
  rides: { rider: Rider; taxi: Taxi }[],
  settings: RideSettings,
): { givenUp: Rider[]; carried: Entry[]; isAnyoneWaiting: boolean } {
  const done = new Set(rides.flatMap(({ rider, taxi }) => [rider, taxi]));
  const maxWaitMs = toMs(settings.RIDE_MAX_WAIT_SECONDS);
  const givenUp = riders.filter((rider) => !done.has(rider) && endMs - rider.sinceMs >= maxWaitMs);
  for (const rider of givenUp) done.add(rider);
  const left = [...riders, ...taxis].filter((entry) => !done.has(entry));
  const marks = [...done].map(({ kind, id }): Settled => ({ kind: 'settled', of: kind, id, endMs }));
  return {
    givenUp,
    carried: [...left, ...settled, ...marks],
    isAnyoneWaiting: left.some(({ kind }) => kind === 'rider'),
  };
}

function newer<Position extends Rider | Taxi>(a: Position, b: Position = a): Position {
  // Length first, so that the tenth record of a message comes after the ninth.
  const order = a.timeMs - b.timeMs || a.place.length - b.place.length || (a.place > b.place ? 1 : -1);
  return order > 0 ? a : b;
}

function byId(a: { id: string }, b: { id: string }): number {
  return a.id < b.id ? -1 : 1;
}

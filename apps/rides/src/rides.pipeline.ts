import type { Output } from '@matchday/contracts';
import type { Clock } from '@matchday/core';
import {
  matches,
  merge,
  pipeline,
  surge,
  taxiPosition,
  userPosition,
  type Pipeline,
} from '@matchday/pipeline';
import type { ServiceSettings } from '@matchday/service';
import type { Dispatcher } from './dispatcher.js';
import { gather, settle } from './pool.js';
import { toRider, toTaxi, type Entry } from './positions.js';
import { rideOutputs } from './ride-outputs.js';
import type { RideSettings } from './settings.js';

/** taxi-position + user-position → one round a window → matches and surge. */
export function ridesPipeline(
  dispatcher: Dispatcher,
  clock: Clock,
  own: RideSettings,
  common: ServiceSettings,
): Pipeline {
  const settings = { ...common, ...own };
  const results = merge(taxiPosition.map(toTaxi), userPosition.map(toRider))
    .map((position): Entry => ({ ...position, receivedMs: clock.nowMs() }))
    .keyBy('id')
    .rounds<Output>({
      name: 'rounds',
      seconds: settings.RIDE_WINDOW_SECONDS,
      carrySeconds: settings.TAXI_STALE_SECONDS,
      async play(round, stopping) {
        const pool = gather(round, settings);
        const rides = await dispatcher.dispatch(pool, stopping);
        const { givenUp, carried, isAnyoneWaiting } = settle(pool, rides, clock.nowMs(), settings);
        return {
          outputs: rideOutputs(pool, rides, givenUp, settings.SURGE_CAP),
          carried,
          needsNext: isAnyoneWaiting,
          unmatched: { 'user-position': givenUp.length, 'taxi-position': pool.staleTaxis },
        };
      },
    });
  return pipeline('rides', [results.toEach(matches, surge)]);
}

import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import type { Outcome, Received } from '@matchday/pubsub';
import { ServiceSettings } from '@matchday/service';
import { addEach, Rounds, State, type Round, type RoundResult } from '@matchday/state';
import { Dispatcher } from './dispatcher.js';
import { gather, settle } from './pool.js';
import { keyedRider, keyedTaxi, type Entry } from './positions.js';
import { rideOutputs } from './ride-outputs.js';
import { RideSettings } from './settings.js';

/** taxi-position + user-position → one round a window → matches and surge. */
@Controller()
export class RidesController {
  private readonly rounds: Rounds<Entry>;

  constructor(
    state: State,
    private readonly dispatcher: Dispatcher,
    private readonly settings: RideSettings,
    private readonly common: ServiceSettings,
  ) {
    this.rounds = new Rounds(state, {
      name: 'rounds',
      sizeSeconds: settings.RIDE_WINDOW_SECONDS,
      carrySeconds: settings.TAXI_STALE_SECONDS,
      play: (round, signal) => this.play(round, signal),
    });
  }

  @EventPattern('taxi-position')
  taxis(@Payload() records: Received<'taxi-position'>[]): Promise<Outcome> {
    return addEach(this.rounds, records, keyedTaxi);
  }

  @EventPattern('user-position')
  riders(@Payload() records: Received<'user-position'>[]): Promise<Outcome> {
    return addEach(this.rounds, records, keyedRider);
  }

  private async play(round: Round<Entry>, signal?: AbortSignal): Promise<RoundResult<Entry>> {
    const pool = gather(round, this.settings, this.common.RETENTION_SECONDS);
    const rides = await this.dispatcher.dispatch(pool, signal);
    const { givenUp, carried, isAnyoneWaiting } = settle(pool, rides, this.settings);
    return {
      outputs: rideOutputs(pool, rides, givenUp, this.settings.SURGE_CAP),
      carried,
      needsNext: isAnyoneWaiting,
      unmatched: { 'user-position': givenUp.length, 'taxi-position': pool.staleTaxis },
    };
  }
}

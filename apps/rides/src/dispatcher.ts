import { Injectable } from '@nestjs/common';
import type { Pair, Problem } from './assign.js';
import { metresBetween, vectorOf } from './geo.js';
import type { Pool } from './pool.js';
import type { Rider, Taxi } from './positions.js';
import { Roads, type Leg, type Survey } from './roads.js';
import { RideSettings } from './settings.js';
import { solve } from './solve.js';

const MAX_PASSES = 8;

export interface Distance {
  metres: number;
  source: 'routes' | 'great-circle';
}

export interface Ride {
  rider: Rider;
  taxi: Taxi;
  pickup: Distance;
  trip: Distance;
}

/** A pair, with its pickup by road if that is known. */
type Choice = [...Pair, roadMetres?: number];

/** Decides who rides with whom. */
@Injectable()
export class Dispatcher {
  constructor(
    private readonly roads: Roads,
    private readonly settings: RideSettings,
  ) {}

  async dispatch({ riders, taxis }: Pool, signal?: AbortSignal): Promise<Ride[]> {
    const problem: Problem = {
      riders: riders.map(({ at }) => at),
      taxis: taxis.map(({ at }) => at),
      maxPickupMetres: this.settings.RIDE_MAX_PICKUP_METRES,
    };
    const survey = this.roads.survey(signal);
    const choices: Choice[] = survey
      ? await this.chooseByRoad(problem, survey, signal)
      : (await solve(problem, signal)).pairs;
    const trips = choices.map(([rider]): Leg => [riders[rider]!.at, riders[rider]!.to]);
    const tripMetres = await survey?.measure(trips);
    return choices.map(([riderAt, taxiAt, pickupMetres], at) => {
      const [rider, taxi] = [riders[riderAt]!, taxis[taxiAt]!];
      return {
        rider,
        taxi,
        pickup: distanceOf([taxi.at, rider.at], pickupMetres),
        trip: distanceOf(trips[at]!, tripMetres?.[at]),
      };
    });
  }

  /**
   * No road is shorter than the great circle, so an assignment whose own pickups are all measured cannot be beaten by
   * pairs that are not. Each pass measures the pairs that the last one chose, until that holds or the means run out.
   */
  private async chooseByRoad(problem: Problem, survey: Survey, signal?: AbortSignal): Promise<Choice[]> {
    const legOf = ([rider, taxi]: Pair): Leg => [problem.taxis[taxi]!, problem.riders[rider]!];
    const known = new Map(problem.riders.map((_, rider) => [rider, new Map<number, number>()]));
    const byRoad = new Map<string, number>();
    let { pairs, nearest } = await solve(
      { ...problem, nearestCount: this.settings.ROUTES_CANDIDATES },
      signal,
    );
    for (let pass = 1; ; pass++) {
      const chosen = pairs.filter(([rider, taxi]) => !known.get(rider)!.has(taxi));
      if (chosen.length === 0) break;
      const asked = [...chosen, ...nearest];
      const answers = await survey.measure(asked.map(legOf), pairs.length);
      // A chosen pair with no answer stays on its estimate, unless that would undercut a finished pass.
      const takesEstimates = pass === 1 || !survey.isCutShort;
      for (const [at, pair] of asked.entries()) {
        const [[rider, taxi], metres] = [pair, answers[at]];
        if (metres !== undefined) byRoad.set(pair.join(), metres);
        else if (at >= chosen.length || !takesEstimates) continue;
        known.get(rider)!.set(taxi, metres ?? distanceOf(legOf(pair)).metres);
      }
      if (byRoad.size === 0) break;
      const onlyKnown = pass === MAX_PASSES || survey.isCutShort;
      ({ pairs, nearest } = await solve({ ...problem, known, onlyKnown }, signal));
    }
    return pairs.map((pair) => [...pair, byRoad.get(pair.join())]);
  }
}

function distanceOf([from, to]: Leg, roadMetres = Infinity): Distance {
  if (roadMetres < Infinity) return { metres: roadMetres, source: 'routes' };
  return { metres: metresBetween(vectorOf(from), vectorOf(to)), source: 'great-circle' };
}

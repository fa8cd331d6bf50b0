// One round of 2,000 riders and 2,000 taxis on the built service, from its tick to its last published match.
import { setTimeout as sleep } from 'node:timers/promises';
import { munkres } from 'munkres';
import type { Message } from '@matchday/contracts';
import { envelope } from '@matchday/testing/envelope';
import { startRedis } from '@matchday/testing/redis';
import { Instances } from '../test/harness/instances.js';
import { Random } from '../test/harness/random.js';
import { inWorkspace } from '../test/harness/workspace.js';
import { median, requireEqual } from './support/figures.js';
import { pushRequest, sendAll } from './support/load.js';

const CROWD = 2000;
const MAX_PICKUP_METRES = 10_000;
const HEALTH_PERIOD_MS = 20;
const EARTH_RADIUS_METRES = 6_371_008.8;
const RADIANS_PER_DEGREE = Math.PI / 180;

/** Each side fills a square of so many metres around the venue. The taxis' may lie some metres to the north. */
const LAYOUTS = [
  { layout: 'both spread over a city', riders: 20_000, taxis: 20_000, north: 0 },
  { layout: 'riders at the gates, taxis all around', riders: 400, taxis: 8000, north: 0 },
  { layout: 'riders at the gates, many taxis out of reach', riders: 400, taxis: 20_000, north: 0 },
  { layout: 'riders at the gates, taxis in one rank', riders: 300, taxis: 300, north: 2000 },
];

type Point = [latitude: number, longitude: number];

export interface RideRound {
  layout: string;
  served: number;
  roundMs: number;
  /** The assignment library on the same costs, with nothing else timed. */
  libraryAloneMs: number;
  ratio: number;
  healthMedianMs: number;
  healthWorstMs: number;
}

export function measureRides(): Promise<RideRound[]> {
  return inWorkspace(async (workspace) => {
    const redis = workspace.own(await startRedis());
    const env = {
      REDIS_URL: redis.url,
      TIMERS: 'off',
      GRACE_SECONDS: '0',
      RIDE_MAX_WAIT_SECONDS: '0',
      RIDE_MAX_PICKUP_METRES: String(MAX_PICKUP_METRES),
    };
    const figures: RideRound[] = [];
    for (const [at, { layout, ...sizes }] of LAYOUTS.entries()) {
      const random = new Random(layout);
      const [riders, taxis] = [scatter(random, sizes.riders, 0), scatter(random, sizes.taxis, sizes.north)];
      const service = workspace.own(
        new Instances({ name: `rides${at}`, service: 'rides', env, dir: workspace.dir }),
      );
      await service.start();
      await pushPositions(service.urls[0]!, riders, taxis);
      const { roundMs, healthMs } = await timeRound(service.urls[0]!);
      const matches = (await service.published('matches')).map(
        ({ data }) => JSON.parse(data) as Message<'matches'>,
      );
      await service.stop();
      const { served, libraryAloneMs } = check(matches, riders, taxis);
      const health = { healthMedianMs: median(healthMs), healthWorstMs: Math.max(...healthMs) };
      figures.push({ layout, served, roundMs, libraryAloneMs, ratio: roundMs / libraryAloneMs, ...health });
    }
    return figures;
  });
}

/** On the equator, where a degree is as long both ways. */
function scatter(random: Random, sideMetres: number, northMetres: number): Point[] {
  const degrees = (metres: number): number =>
    (metres + (random.next() - 0.5) * sideMetres) / EARTH_RADIUS_METRES / RADIANS_PER_DEGREE;
  return Array.from({ length: CROWD }, () => [degrees(northMetres), degrees(0)]);
}

async function pushPositions(url: string, riders: Point[], taxis: Point[]): Promise<void> {
  const past = { publishTimeMs: Date.now() - 120_000 };
  const ofRiders = riders.map(([userinit_lat, userinit_lng], user_id) => ({
    user_id,
    userinit_lat,
    userinit_lng,
    userfinal_lat: 0.1,
    userfinal_lng: 0.1,
  }));
  const ofTaxis = taxis.map(([taxi_lat, taxi_lng], taxi_id) => ({ taxi_id, taxi_lat, taxi_lng }));
  await sendAll(
    url,
    [
      pushRequest('user-position', envelope(ofRiders, past)),
      pushRequest('taxi-position', envelope(ofTaxis, past)),
    ],
    1,
  );
}

async function timeRound(url: string): Promise<{ roundMs: number; healthMs: number[] }> {
  const time = async (path: string, method: string): Promise<number> => {
    const startedAtMs = performance.now();
    const response = await fetch(url + path, { method });
    await response.arrayBuffer();
    requireEqual(`The status of ${path}`, response.status, 200);
    return performance.now() - startedAtMs;
  };
  await time('/health', 'GET');
  const round = time('/tick', 'POST');
  const healthMs: number[] = [];
  for (;;) {
    const roundMs = await Promise.race([round, sleep(HEALTH_PERIOD_MS)]);
    if (roundMs !== undefined) return { roundMs, healthMs };
    healthMs.push(await time('/health', 'GET'));
  }
}

/** Solves the round again, with none of the service's code. */
function check(
  matches: Message<'matches'>[],
  riders: Point[],
  taxis: Point[],
): Pick<RideRound, 'served' | 'libraryAloneMs'> {
  const outOfReach = MAX_PICKUP_METRES * CROWD + 1;
  const costs = riders.map((rider) =>
    Float64Array.from(taxis, (taxi) => haversineMetres(rider, taxi)).map((metres) =>
      metres > MAX_PICKUP_METRES ? outOfReach : metres,
    ),
  );
  const startedAtMs = performance.now();
  const pairs = munkres(costs);
  const libraryAloneMs = performance.now() - startedAtMs;

  const totals = (pickups: number[]): number[] => [
    pickups.length,
    pickups.reduce((sum, each) => sum + each, 0),
  ];
  const best = pairs.map(([rider, taxi]) => costs[rider]![taxi]!).filter((metres) => metres < outOfReach);
  const served = matches.filter(({ taxi_id }) => taxi_id !== null);
  const pickups = served.map(({ user_id, taxi_id }) => costs[Number(user_id)]![Number(taxi_id)]!);
  requireEqual(
    'Matches, and riders among them',
    [matches.length, new Set(matches.map((each) => each.user_id)).size],
    [CROWD, CROWD],
  );
  requireEqual('Different taxis', new Set(served.map((each) => each.taxi_id)).size, served.length);
  requireEqual('Riders served, and their pickup metres', totals(pickups), totals(best));
  return { served: served.length, libraryAloneMs };
}

function haversineMetres([latA, lngA]: Point, [latB, lngB]: Point): number {
  const halfSine = (degrees: number): number => Math.sin((degrees * RADIANS_PER_DEGREE) / 2);
  const narrowing = Math.cos(latA * RADIANS_PER_DEGREE) * Math.cos(latB * RADIANS_PER_DEGREE);
  const haversine = halfSine(latA - latB) ** 2 + narrowing * halfSine(lngA - lngB) ** 2;
  return Math.round(2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(haversine)));
}

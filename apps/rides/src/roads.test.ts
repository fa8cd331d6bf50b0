import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { bestByBruteForce, METRES_PER_DEGREE, rider, send, taxi } from '@matchday/testing/rides';
import { TestService } from '@matchday/testing/service';
import { redisForFile } from '@matchday/testing/state-redis';
import { ridesService } from './rides.module.js';

const KEY = 'test-key-do-not-log';
const redis = redisForFile();
const road = (metres) => ({ status: {}, condition: 'ROUTE_EXISTS', distanceMeters: metres || undefined });
const doubled = (from, to) => road(2 * Math.abs(from - to));

/** The service, and a Routes API on loopback. `elementOf` gets both ends in metres; `api.fault` answers in its place. */
async function start(elementOf = doubled, env = {}) {
  const api = { requests: [], legs: [], fault: undefined };
  const server = createServer(async (request, response) => {
    const body = await json(request);
    const [origins, destinations] = [body.origins, body.destinations].map((points) =>
      points.map(({ waypoint }) => Math.round(waypoint.location.latLng.latitude * METRES_PER_DEGREE)),
    );
    api.requests.push({
      url: request.url,
      headers: request.headers,
      body,
      elements: origins.length * destinations.length,
    });
    if (api.fault) return api.fault(response);
    const elements = origins.flatMap((from, originIndex) =>
      destinations.map((to, destinationIndex) => {
        api.legs.push(`${from}>${to}`);
        return { originIndex, destinationIndex, ...elementOf(from, to) };
      }),
    );
    response.end(JSON.stringify(elements.reverse()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const ROUTES_API_URL = `http://127.0.0.1:${server.address().port}`;
  const service = await TestService.start(ridesService, {
    env: {
      ...redis,
      RIDE_HEAR_SECONDS: '0',
      ROUTES_API_KEY: KEY,
      ROUTES_API_URL,
      ROUTES_TIMEOUT_SECONDS: '60',
      RIDE_MAX_WAIT_SECONDS: '0',
      TAXI_STALE_SECONDS: '60',
      ...env,
    },
  });
  let second = 0;
  /** Plays one round, and gives its matches as [taxi, pickup, trip, source]. */
  const round = async (riders, taxis, on = service) => {
    for (const records of [riders, taxis]) await send(on, records);
    await on.advanceTo((second += 60) + 2);
    return (await service.take('matches')).map((each) => [
      each.taxi_id,
      each.init_distance,
      each.final_distance,
      each.distance_source,
    ]);
  };
  return { api, service, round };
}

test('the taxi that is nearest by road wins, and only near ones are asked about', async () => {
  const { api, round } = await start((from, to) => (from === 100 ? road(5000) : doubled(from, to)), {
    ROUTES_CANDIDATES: '2',
  });
  const taxis = [taxi('over the river', 100), taxi('x', 300), taxi('third', 900), taxi('far', 50_000)];
  expect(await round([rider('ann', 0)], taxis)).toEqual([['x', 600, 2000, 'routes']]);
  expect(api.legs).toEqual(['100>0', '300>0', '0>1000']);
  expect(api.requests[0]).toMatchObject({
    url: '/distanceMatrix/v2:computeRouteMatrix',
    headers: {
      'x-goog-api-key': KEY,
      'x-goog-fieldmask': expect.stringContaining('status,condition,distanceMeters'),
    },
    body: { travelMode: 'DRIVE' },
  });
});

test.each([
  ['0 m, which is left out', road(0), ['x', 0, 2000, 'routes']],
  ['no road', { status: {}, condition: 'ROUTE_NOT_FOUND' }, ['y', 600, 2000, 'routes']],
  ['a road past the pickup distance', road(10_001), ['y', 600, 2000, 'routes']],
  ['an error', { ...road(0), status: { code: 13, message: 'internal' } }, ['x', 100, 2000, 'mixed']],
  ['nonsense', road(-5), ['x', 100, 2000, 'mixed']],
  ['an index that was not asked for', { ...road(1), originIndex: 9 }, ['x', 100, 2000, 'mixed']],
])('an element with %s affects its own pair alone', async (_name, element, expected) => {
  const { round } = await start((from, to) => (from === 100 ? element : doubled(from, to)));
  expect(await round([rider('ann', 0)], [taxi('x', 100), taxi('y', 300)])).toEqual([expected]);
});

test('a trip with no road is estimated', async () => {
  const { round } = await start((from, to) =>
    to === 1000 ? { condition: 'ROUTE_NOT_FOUND' } : doubled(from, to),
  );
  expect(await round([rider('ann', 0)], [taxi('x', 100)])).toEqual([['x', 200, 1000, 'mixed']]);
});

test.each([
  ['HTTP 403', (response) => response.writeHead(403).end(`{"error":{"message":"bad key ${KEY}"}}`)],
  ['HTTP 307', (response) => response.writeHead(307, { location: '/elsewhere' }).end()],
  ['not JSON', (response) => response.end(KEY)],
  ['not a list', (response) => response.end('{}')],
  ['could not be reached', (response) => response.destroy()],
])('when the API fails (%s), distances are estimates until it is back', async (reason, fault) => {
  const { api, service, round } = await start();
  api.fault = fault;
  expect(await round([rider('ann', 0)], [taxi('x', 100)])).toEqual([['x', 100, 1000, 'great-circle']]);
  expect(api.requests).toHaveLength(1);
  expect(service.logs.join()).toContain(reason);
  expect(service.logs.join() + JSON.stringify(await service.status())).not.toContain(KEY);
  api.fault = undefined;
  expect(await round([rider('ann', 0)], [taxi('x', 100)])).toEqual([['x', 200, 2000, 'routes']]);
});

test('an API that never answers does not hold up the round', async () => {
  const { api, service, round } = await start(doubled, { ROUTES_TIMEOUT_SECONDS: '0.05' });
  api.fault = () => undefined;
  expect(await round([rider('ann', 0)], [taxi('x', 100)])).toEqual([['x', 100, 1000, 'great-circle']]);
  expect(service.logs.join()).toContain('ROUTES_TIMEOUT_SECONDS');
});

test('a bad key stops the service, and is not quoted', async () => {
  const error = await start(doubled, { ROUTES_API_KEY: `${KEY}\nmore` }).catch((thrown) => thrown);
  expect(error.message).toBe('ROUTES_API_KEY must be an API key, with no spaces');
});

test('another instance finds the answers in the cache', async () => {
  const { api, service, round } = await start((from, to) =>
    from === 50 ? { condition: 'ROUTE_NOT_FOUND' } : doubled(from, to),
  );
  const other = await TestService.start(ridesService, { env: {}, sibling: service });
  for (const instance of [service, other]) {
    expect(await round([rider('ann', 0)], [taxi('w', 50), taxi('x', 100)], instance)).toEqual([
      ['x', 200, 2000, 'routes'],
    ]);
  }
  expect(api.legs).toHaveLength(3);
});

test('a request has at most 625 elements, and a round at most ROUTES_MAX_ELEMENTS', async () => {
  const { api, round } = await start(doubled, { ROUTES_MAX_ELEMENTS: '1300' });
  const riders = Array.from({ length: 700 }, (_, at) => rider(`r${at}`, 0, 1000 + 3 * at));
  const matches = await round(
    riders,
    Array.from({ length: 700 }, (_, at) => taxi(`t${at}`, 3 * at + 3)),
  );
  expect(api.requests.map(({ elements }) => elements).sort((a, b) => a - b)).toEqual([25, 25, 625, 625]);
  expect(new Set(matches.map(([taxiId]) => taxiId)).size).toBe(700);
  expect(matches.filter((each) => each[3] === 'routes')).toHaveLength(650);
});

test('when the API fails part-way, a measured pickup is not given up for a guess', async () => {
  const { api, round } = await start(
    (from, to) => {
      api.fault = (response) => response.writeHead(429).end();
      return doubled(from, to);
    },
    { ROUTES_CANDIDATES: '0' },
  );
  expect(await round([rider('ann', 0)], [taxi('x', 100), taxi('y', 150)])).toEqual([
    ['x', 200, 1000, 'mixed'],
  ]);
});

test('matches equal brute force over the whole road matrix', async () => {
  const byRoad = (from, to) => Math.abs(from - to) + ((from * 7919 + to * 104_729) % 2500);
  const { round } = await start((from, to) => road(byRoad(from, to)), {
    ROUTES_CANDIDATES: '1',
    RIDE_MAX_PICKUP_METRES: '3000',
  });
  const places = fc.noBias(
    fc.array(
      fc.nat(500).map((each) => each * 10),
      { minLength: 1, maxLength: 5 },
    ),
  );
  for (const [riders, taxis] of fc.sample(fc.tuple(places, places), { seed: 5, numRuns: 25 })) {
    const matches = await round(
      riders.map((metres, at) => rider(`r${at}`, metres)),
      taxis.map((metres, at) => taxi(`t${at}`, metres)),
    );
    const served = matches.filter(([taxiId]) => taxiId !== null);
    const pickups = riders.map((to) =>
      taxis.map((from) => (byRoad(from, to) <= 3000 ? byRoad(from, to) : Infinity)),
    );
    expect([served.length, served.reduce((total, [, metres]) => total + metres, 0)]).toEqual(
      bestByBruteForce(pickups),
    );
  }
});

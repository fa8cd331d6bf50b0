// Google's computeRouteMatrix. Errors name only a status or a code: a reply may quote the key or the coordinates.
import { z } from 'zod';
import { codeOf } from '@matchday/core';
import type { Point } from './geo.js';

export const MAX_ELEMENTS_PER_REQUEST = 625;

const PATH = '/distanceMatrix/v2:computeRouteMatrix';
/** Without `status`, a failed element would look like a success. */
const FIELD_MASK = 'originIndex,destinationIndex,status,condition,distanceMeters,duration';

/** Proto3 leaves out a number that is 0. */
const wholeOrZero = z.int32().nonnegative().default(0);
const element = z.object({
  originIndex: wholeOrZero,
  destinationIndex: wholeOrZero,
  status: z.object({ code: z.literal(0).optional() }).optional(),
  condition: z.enum(['ROUTE_EXISTS', 'ROUTE_NOT_FOUND']),
  distanceMeters: wholeOrZero,
});

export interface Matrix {
  origins: Point[];
  destinations: Point[];
}

/** `metres` is null where there is no road. */
export interface Route {
  from: Point;
  to: Point;
  metres: number | null;
}

export class RoutesError extends Error {}

/** Leaves out each element that failed. If the whole call does, it throws a `RoutesError`. */
export async function computeRouteMatrix(
  { origins, destinations }: Matrix,
  { url, key, signal }: { url: string; key: string; signal: AbortSignal },
): Promise<Route[]> {
  let reply: unknown;
  try {
    const response = await fetch(url.replace(/\/$/, '') + PATH, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'x-goog-api-key': key, 'x-goog-fieldmask': FIELD_MASK },
      body: JSON.stringify({
        origins: origins.map(waypointOf),
        destinations: destinations.map(waypointOf),
        travelMode: 'DRIVE',
      }),
      // Following one would hand the key to another host.
      redirect: 'manual',
      signal,
    });
    const text = await response.text();
    if (!response.ok) throw new RoutesError(`it answered HTTP ${response.status}`);
    reply = JSON.parse(text);
  } catch (error) {
    throw error instanceof RoutesError ? error : new RoutesError(reasonFor(error, signal));
  }
  if (!Array.isArray(reply)) throw new RoutesError('its answer is not a list');

  return reply.flatMap((each) => {
    const { data } = element.safeParse(each);
    if (!data) return [];
    const [from, to] = [origins[data.originIndex], destinations[data.destinationIndex]];
    return from && to
      ? { from, to, metres: data.condition === 'ROUTE_EXISTS' ? data.distanceMeters : null }
      : [];
  });
}

function waypointOf([latitude, longitude]: Point): object {
  return { waypoint: { location: { latLng: { latitude, longitude } } } };
}

function reasonFor(error: unknown, signal: AbortSignal): string {
  if (signal.aborted) return 'it did not answer within ROUTES_TIMEOUT_SECONDS';
  if (error instanceof SyntaxError) return 'its answer is not JSON';
  const code = codeOf((error as Error).cause);
  return `it could not be reached${typeof code === 'string' ? ` (${code})` : ''}`;
}

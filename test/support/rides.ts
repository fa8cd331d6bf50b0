// Riders and taxis on one meridian, placed by their metres north of the equator, so that distances can be read off.
import { expect } from 'vitest';
import { T0_MS } from './clock.js';
import type { TestService } from './service.js';

export const METRES_PER_DEGREE = (6_371_008.8 * Math.PI) / 180;

type Position = Record<string, string | number>;

export function taxi(taxi_id: string, metres: number): Position {
  return { taxi_id, taxi_lat: metres / METRES_PER_DEGREE, taxi_lng: 1 };
}

export function rider(user_id: string, metres: number, toMetres = metres + 1000): Position {
  const [userinit_lat, userfinal_lat] = [metres / METRES_PER_DEGREE, toMetres / METRES_PER_DEGREE];
  return { user_id, userinit_lat, userinit_lng: 1, userfinal_lat, userfinal_lng: 1 };
}

/** Pushes taxis or riders as one message, published `second` seconds after T0 or else now. */
export async function send(
  service: TestService,
  data: Position | Position[],
  second?: number,
): Promise<void> {
  const topic = 'taxi_id' in [data].flat()[0]! ? 'taxi-position' : 'user-position';
  const options = second === undefined ? {} : { publishTimeMs: T0_MS + Math.round(second * 1000) };
  expect(await service.push(topic, data, options)).toBe(204);
}

/** By trying every assignment: the most riders served, and then the least total. Infinity forbids a pair. */
export function bestByBruteForce(
  pickups: number[][],
  taken: number[] = [],
): [served: number, metres: number] {
  const [first, ...rest] = pickups;
  if (!first) return [0, 0];
  let best = bestByBruteForce(rest, taken);
  for (const [at, pickup] of first.entries()) {
    if (pickup === Infinity || taken.includes(at)) continue;
    const [served, metres] = bestByBruteForce(rest, [...taken, at]);
    if (served + 1 > best[0] || (served + 1 === best[0] && metres + pickup < best[1]))
      best = [served + 1, metres + pickup];
  }
  return best;
}

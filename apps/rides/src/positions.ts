// What a round keeps. It is stored as JSON, so these fields are part of the state's format.
import { BadInput } from '@matchday/contracts';
import type { Received } from '@matchday/pubsub';
import type { Timed } from '@matchday/state';
import { DEFAULT_TARIFF, type Tariff } from './fares.js';
import type { Point } from './geo.js';

/** Far above any real price, and small enough that no fare can overflow. */
const MAX_PRICE = 1e9;

interface Position {
  id: string;
  at: Point;
  timeMs: number;
  /** The record's message and place in it, which decide between two positions with one time. */
  place: string;
}

export interface Taxi extends Position, Tariff {
  kind: 'taxi';
}

export interface Rider extends Position {
  kind: 'rider';
  to: Point;
  /** The time of the earliest position of this request. */
  sinceMs: number;
}

/** A rider or taxi that a round has dealt with. Its positions from before that round's end no longer count. */
export interface Settled {
  kind: 'settled';
  of: 'rider' | 'taxi';
  id: string;
  endMs: number;
}

export type Entry = Taxi | Rider | Settled;

export function keyedTaxi(record: Received<'taxi-position'>): Timed {
  const { value, timeMs, place } = record;
  const baseFare = value.taxibase_fare ?? DEFAULT_TARIFF.baseFare;
  const kmFare = value.taxikm_fare ?? DEFAULT_TARIFF.kmFare;
  if (Math.max(baseFare, kmFare) > MAX_PRICE) {
    throw new BadInput('too_large', `taxibase_fare and taxikm_fare must be at most ${MAX_PRICE}`);
  }
  const at: Point = [value.taxi_lat, value.taxi_lng];
  return keyed(record, { kind: 'taxi', id: value.taxi_id, at, timeMs, place, baseFare, kmFare });
}

export function keyedRider(record: Received<'user-position'>): Timed {
  const { value, timeMs, place } = record;
  const at: Point = [value.userinit_lat, value.userinit_lng];
  const to: Point = [value.userfinal_lat, value.userfinal_lng];
  return keyed(record, { kind: 'rider', id: value.user_id, at, to, timeMs, place, sinceMs: timeMs });
}

function keyed(record: Received, position: Taxi | Rider): Timed {
  return { record, key: position.id, id: null, payload: JSON.stringify(position) };
}

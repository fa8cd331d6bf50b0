// What a round keeps. It is stored as JSON, so these fields are part of the state's format.
import { BadInput, type Message } from '@matchday/contracts';
import type { StepContext } from '@matchday/pipeline';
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
  receivedMs?: number;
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

/** A rider or taxi that a round has dealt with. Its positions no longer count until it has had time to hear. */
export interface Settled {
  kind: 'settled';
  of: 'rider' | 'taxi';
  id: string;
  endMs: number;
  /** When the round was in fact played. The first release stored none of these three. */
  playedMs?: number;
  /** The time of its last position for this match, and where a rider was going. */
  lastMs?: number;
  to?: Point;
}

export type Entry = Taxi | Rider | Settled;

export function toTaxi(value: Message<'taxi-position'>, { timeMs, place }: StepContext): Taxi {
  const baseFare = value.taxibase_fare ?? DEFAULT_TARIFF.baseFare;
  const kmFare = value.taxikm_fare ?? DEFAULT_TARIFF.kmFare;
  if (Math.max(baseFare, kmFare) > MAX_PRICE) {
    throw new BadInput('too_large', `taxibase_fare and taxikm_fare must be at most ${MAX_PRICE}`);
  }
  const at: Point = [value.taxi_lat, value.taxi_lng];
  return { kind: 'taxi', id: value.taxi_id, at, timeMs, place, baseFare, kmFare };
}

export function toRider(value: Message<'user-position'>, { timeMs, place }: StepContext): Rider {
  const at: Point = [value.userinit_lat, value.userinit_lng];
  const to: Point = [value.userfinal_lat, value.userfinal_lng];
  return { kind: 'rider', id: value.user_id, at, to, timeMs, place, sinceMs: timeMs };
}

import type { WindowBounds } from './context.js';

export interface Round<T> {
  window: WindowBounds;
  /** What the round before left. */
  carried: T[];
  /** The window's records, and late ones, in the order in which they came. */
  arrivals: T[];
}

export interface RoundResult<T, Out> {
  outputs: Out[];
  carried: T[];
  /** Asks for the next window's round even if nothing arrives for it. */
  needsNext: boolean;
  /** By topic: added to the counts on `/status`. */
  unmatched?: Record<string, number>;
}

/** Fixed windows whose records, of all keys, meet in one final decision. A record that misses its round joins the next. */
export interface RoundOptions<T, Out> {
  seconds: number;
  /** How long carried records can matter. With no further round, they are dropped RETENTION_SECONDS after that. */
  carrySeconds: number;
  /** It may be slow. If it throws, the round is played again; only one result ever takes effect. */
  play(round: Round<T>, stopping?: AbortSignal): Promise<RoundResult<T, Out>>;
  name?: string;
}

import type { Output } from '@matchday/contracts';
import { toMs } from '@matchday/core';
import type { Outcome } from '@matchday/pubsub';
import recordsLua from './lua/records.lua?raw';
import windowAddLua from './lua/window-add.lua?raw';
import windowKeysLua from './lua/window-keys.lua?raw';
import windowTimersLua from './lua/window-timers.lua?raw';
import { RecordAdder } from './record-adder.js';
import { DEFAULT_SHARD_COUNT, Shards, shardScript } from './shards.js';
import type { State } from './state.js';
import { timingOptions, type Timed, type Window } from './timed-records.js';

/** What a fold gave for one key and window. */
export interface Pane<Value> {
  key: string;
  window: Window;
  /** 1 at the first close and one more for each late result; 0 for what the fold emitted early. */
  revision: number;
  value: Value;
}

export interface FixedWindowsOptions<Value> {
  /** Names the keys in Redis, so it must never change. */
  name: string;
  /**
   * Lua that defines `local fold`, which says what a key keeps in a window:
   * - `fold.new()` gives the empty state, a table.
   * - `fold.add(state, record, window)` changes it, or leaves it and gives the cause of a refusal. It may `emit_early`.
   * - `fold.close(state, key, window)` gives the pane's value, or nothing.
   * - `fold.closed(window)`, if defined, runs when every key of a shard's window has closed.
   */
  fold: string;
  /** Added to the `options` that the fold sees. */
  foldOptions?: object;
  /** It may run again after a crash, so it must be pure. */
  render: (pane: Pane<Value>) => Output[];
  /** The default is WINDOW_SECONDS. */
  sizeSeconds?: number;
  shardCount?: number;
}

export type PaneItem<Value> = [key: string, startMs: number, endMs: number, revision: number, value: Value];

export function paneOf<Value>([key, startMs, endMs, revision, value]: [
  ...PaneItem<Value>,
  ...unknown[],
]): Pane<Value> {
  return { key, window: { startMs, endMs }, revision, value };
}

/** Beam's fixed windows: aligned to the epoch, start included, end excluded. */
export class FixedWindows<Value> {
  readonly shards: Shards<PaneItem<Value>>;
  private readonly adder: RecordAdder<PaneItem<Value>>;

  constructor(
    state: State,
    {
      name,
      fold,
      foldOptions,
      render,
      sizeSeconds = state.settings.WINDOW_SECONDS,
      shardCount = DEFAULT_SHARD_COUNT,
    }: FixedWindowsOptions<Value>,
  ) {
    const options = { ...timingOptions(state.settings), ...foldOptions };
    this.shards = new Shards(state, {
      name,
      count: shardCount,
      timersLua: [windowKeysLua, fold, windowTimersLua],
      timerOptions: options,
      render: (item) => render(paneOf(item)),
    });
    const script = shardScript(recordsLua, windowKeysLua, fold, windowAddLua);
    this.adder = new RecordAdder(state, {
      shards: this.shards,
      script,
      options,
      windowMs: toMs(sizeSeconds),
    });
  }

  add(items: Timed[]): Promise<Required<Outcome>> {
    return this.adder.add(items);
  }
}

import type { Output, TopicName } from '@matchday/contracts';
import { toMs } from '@matchday/core';
import type { Outcome } from '@matchday/pubsub';
import { FixedWindows, paneOf, type Pane, type PaneItem } from './fixed-windows.js';
import foldJoinLua from './lua/fold-join.lua?raw';
import intervalAddLua from './lua/interval-add.lua?raw';
import intervalKeysLua from './lua/interval-keys.lua?raw';
import intervalTimersLua from './lua/interval-timers.lua?raw';
import recordsLua from './lua/records.lua?raw';
import { RecordAdder } from './record-adder.js';
import { DEFAULT_SHARD_COUNT, Shards, shardScript } from './shards.js';
import type { State } from './state.js';
import { timingOptions, type Timed, type Window } from './timed-records.js';

/** Records of both sides that share a key and a window, in the order in which they arrived. */
export interface Joined {
  key: string;
  window: Window;
  /** In an interval join, the identity of the left record: two can share a key and a time. */
  span: string | null;
  /** 0 for the first pair, which comes at once; from 1 for the whole group, at each close. */
  revision: number;
  /** The context of the key's latest record. */
  context: string;
  left: string[];
  right: string[];
}

export interface JoinOptions {
  /** Names the keys in Redis, so it must never change. */
  name: string;
  left: TopicName;
  right: TopicName;
  /** It may run again after a crash, so it must be pure. */
  render: (joined: Joined) => Output[];
}

export interface Join {
  add(items: Timed[]): Promise<Required<Outcome>>;
}

type Sides = [context: string, left: string[], right: string[]];

function joinedOf(
  { key, window, revision, value: [context, left, right] }: Pane<Sides>,
  span: string | null,
): Joined {
  return { key, window, span, revision, context, left, right };
}

/** An inner join by key in fixed windows: Beam's CoGroupByKey, less the keys that lack a side. */
export function windowJoin(state: State, { name, left, right, render }: JoinOptions): Join {
  return new FixedWindows<Sides>(state, {
    name,
    fold: foldJoinLua,
    foldOptions: { left, right },
    render: (pane) => render(joinedOf(pane, null)),
  });
}

const intervalAdd = shardScript(recordsLua, intervalKeysLua, intervalAddLua);

/** An inner join in which each left record has a window of its own, from its time to the interval's end. */
export function intervalJoin(
  state: State,
  { name, left, right, render }: JoinOptions,
  intervalSeconds: number,
): Join {
  const options = { ...timingOptions(state.settings), left, right, intervalMs: toMs(intervalSeconds) };
  const shards = new Shards<[...PaneItem<Sides>, span: string]>(state, {
    name,
    count: DEFAULT_SHARD_COUNT,
    timersLua: [intervalKeysLua, intervalTimersLua],
    timerOptions: options,
    render: (item) => render(joinedOf(paneOf<Sides>(item), item[5])),
  });
  return new RecordAdder(state, { shards, script: intervalAdd, options });
}

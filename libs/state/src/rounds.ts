import { randomUUID } from 'node:crypto';
import type { Output, TopicName } from '@matchday/contracts';
import { batches, toMs } from '@matchday/core';
import type { Outcome } from '@matchday/pubsub';
import recordsLua from './lua/records.lua?raw';
import roundAddLua from './lua/round-add.lua?raw';
import roundCommitLua from './lua/round-commit.lua?raw';
import roundHoldLua from './lua/round-hold.lua?raw';
import roundKeysLua from './lua/round-keys.lua?raw';
import roundTakeLua from './lua/round-take.lua?raw';
import roundTimersLua from './lua/round-timers.lua?raw';
import windowKeysLua from './lua/window-keys.lua?raw';
import windowTimersLua from './lua/window-timers.lua?raw';
import { RecordAdder } from './record-adder.js';
import { earliest, Shards, shardScript } from './shards.js';
import type { DueWork, State } from './state.js';
import { timingOptions, type Timed, type Window } from './timed-records.js';

const addToRound = shardScript(recordsLua, windowKeysLua, roundKeysLua, roundAddLua);
const takeRound = shardScript(roundKeysLua, roundTakeLua);
const holdRound = shardScript(roundKeysLua, roundHoldLua);
const commitRound = shardScript(roundKeysLua, roundCommitLua);

/** Renewed while a round is played, so it only bounds the wait after a crash. */
const LEASE_MS = 6000;
const ITEMS_PER_PIECE = 250;
const ITEMS_PER_READ = 2000;
/** After this a backlog yields, so that a tick can end on time. */
const MAX_FIRING_MS = 5000;

export interface Round<Item> {
  window: Window;
  /** What the round before left. */
  carried: Item[];
  /** The payloads of the window's records, and of late ones, in the order in which they came. */
  arrivals: Item[];
}

export interface RoundResult<Item> {
  outputs: Output[];
  carried: Item[];
  /** Asks for the next window's round even if nothing arrives for it. */
  needsNext: boolean;
  /** Added to the counts on `/status`. */
  unmatched: Partial<Record<TopicName, number>>;
}

export interface RoundsOptions<Item> {
  /** Names the keys in Redis, so it must never change. */
  name: string;
  sizeSeconds: number;
  /** How long carried items can matter. With no further round, they are dropped RETENTION_SECONDS after that. */
  carrySeconds: number;
  /** It may be slow, and may run more than once for a round. Only one result ever takes effect. */
  play: (round: Round<Item>, signal?: AbortSignal) => Promise<RoundResult<Item>>;
}

interface Taken {
  round: string;
  arrivals: number;
  carried: number;
}

/**
 * Fixed windows whose records all meet in one decision, which is final. Rounds are played one at a time, in window
 * order, under a lease. A record that misses its round joins the next. Items are stored as JSON.
 */
export class Rounds<Item> implements DueWork {
  /** `/status` counts the timers under this prefix, so a round is open until it commits. */
  readonly shards: readonly string[];
  private readonly store: Shards<string>;
  private readonly adder: RecordAdder<string>;
  private readonly shard: string;
  private readonly timing: Record<string, number> & { sizeMs: number };
  private readonly play: RoundsOptions<Item>['play'];

  constructor(
    private readonly state: State,
    { name, sizeSeconds, carrySeconds, play }: RoundsOptions<Item>,
  ) {
    this.play = play;
    this.timing = {
      ...timingOptions(state.settings),
      sizeMs: toMs(sizeSeconds),
      carryMs: toMs(carrySeconds),
    };
    this.store = new Shards(state, {
      name,
      count: 1,
      timersLua: [windowKeysLua, windowTimersLua, roundKeysLua, roundTimersLua],
      timerOptions: this.timing,
      render: (piece) => JSON.parse(piece) as Output[],
    });
    this.adder = new RecordAdder(state, {
      shards: this.store,
      script: addToRound,
      options: this.timing,
      windowMs: this.timing.sizeMs,
    });
    this.shard = this.store.shards[0]!;
    this.shards = [`${this.shard}:rounds`];
    state.dueWork.push(this);
  }

  /** Each `payload` is an item, as JSON. */
  add(items: Timed[]): Promise<Required<Outcome>> {
    return this.adder.add(items);
  }

  async fire(signal?: AbortSignal): Promise<number | undefined> {
    const { clock } = this.state;
    const yieldAtMs = clock.nowMs() + MAX_FIRING_MS;
    let outboxDueMs: number | undefined;
    while (!signal?.aborted && clock.nowMs() < yieldAtMs) {
      const token = randomUUID();
      const lease = { token, leaseMs: LEASE_MS };
      const taken = await this.store.run<Taken | { nextDueMs: number | false }>(takeRound, this.shard, lease);
      if ('nextDueMs' in taken) return earliest([taken.nextDueMs || undefined, outboxDueMs]);
      await this.playUnderLease(taken, token, signal);
      outboxDueMs = await this.store.fire(signal);
    }
    return clock.nowMs();
  }

  private async playUnderLease(taken: Taken, token: string, signal?: AbortSignal): Promise<void> {
    const renewing = setInterval(() => void this.hold(token, LEASE_MS).catch(() => undefined), LEASE_MS / 4);
    try {
      await this.commit(taken.round, token, await this.play(await this.read(taken), signal));
    } catch (error) {
      await this.hold(token, 0).catch(() => undefined);
      if (!signal?.aborted) throw error;
    } finally {
      clearInterval(renewing);
    }
  }

  /** Nothing changes these lists between the seal and the commit. */
  private async read({ round, arrivals, carried }: Taken): Promise<Round<Item>> {
    const endMs = Number(round);
    return {
      window: { startMs: endMs - this.timing.sizeMs, endMs },
      carried: (await this.readList<Item[]>('carried', carried, ITEMS_PER_READ / ITEMS_PER_PIECE)).flat(),
      arrivals: await this.readList<Item>(`arrivals:${round}`, arrivals, ITEMS_PER_READ),
    };
  }

  private async readList<Entry>(name: string, length: number, step: number): Promise<Entry[]> {
    const entries: Entry[] = [];
    for (let from = 0; from < length; from += step) {
      const page = await this.state.use((redis) =>
        redis.lrange(`${this.shard}:${name}`, from, from + step - 1),
      );
      for (const json of page) entries.push(JSON.parse(json) as Entry);
    }
    return entries;
  }

  /** Does nothing if the lease has passed to another. */
  private async commit(round: string, token: string, result: RoundResult<Item>): Promise<void> {
    for (const list of ['carried', 'outputs'] as const) {
      for (const piece of batches<unknown>(result[list], ITEMS_PER_PIECE)) {
        if (!(await this.hold(token, LEASE_MS, [list, JSON.stringify(piece)]))) return;
      }
    }
    const { needsNext, unmatched } = result;
    await this.store.run(commitRound, this.shard, { ...this.timing, round, token, needsNext, unmatched });
  }

  private hold(token: string, leaseMs: number, staged: string[] = []): Promise<boolean> {
    return this.store.run(holdRound, this.shard, { token, leaseMs }, staged);
  }
}

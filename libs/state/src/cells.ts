import { BadInput, type Output } from '@matchday/contracts';
import { allFinished, batches, toMs } from '@matchday/core';
import { combineOutcomes, identityOf, rejectAll, type Outcome, type Rejection } from '@matchday/pubsub';
import cellCommitLua from './lua/cell-commit.lua?raw';
import cellKeysLua from './lua/cell-keys.lua?raw';
import cellReadLua from './lua/cell-read.lua?raw';
import { Shards, shardScript } from './shards.js';
import type { State } from './state.js';
import type { Keyed } from './timed-records.js';

const readCells = shardScript(cellKeysLua, cellReadLua);
const commitCells = shardScript(cellKeysLua, cellCommitLua);

const RECORDS_PER_COMMIT = 100;
/** Each lost race is another instance's progress, so this is only reached if something is badly wrong. */
const MAX_ATTEMPTS = 100;

export interface CellChange<Cell> {
  /** Leave it out to keep the cell as it is. */
  cell?: Cell;
  outputs?: Output[];
  /** A repeat of the record publishes these same outputs again. */
  answersRepeats?: boolean;
}

/** It runs again if another instance changes the cell first, so it must be pure. It may throw `BadInput`. */
export type CellRule<Cell, Item> = (cell: Cell | undefined, item: Item) => CellChange<Cell>;

export interface CellsOptions {
  /** Names the keys in Redis, so it must never change. */
  name: string;
  limit?: { maxCells: number; setting: string };
}

interface Snapshot {
  cells: Map<string, string | false>;
  applied: Set<string>;
  size: number;
}

/** One read-modify-write cell a key, as JSON. Each record is applied once; it is remembered for RETENTION_SECONDS. */
export class Cells<Cell> {
  private readonly shards: Shards<string>;
  private readonly shard: string;
  private retrying: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly state: State,
    private readonly options: CellsOptions,
  ) {
    const render = (outputs: string): Output[] => JSON.parse(outputs) as Output[];
    // One shard, so that the limit on cells is exact.
    this.shards = new Shards(state, {
      name: options.name,
      count: 1,
      timersLua: [cellKeysLua],
      timerOptions: {},
      render,
    });
    this.shard = this.shards.shards[0]!;
  }

  async get(key: string): Promise<Cell | undefined> {
    return parseCell<Cell>(await this.state.use((redis) => redis.hget(`${this.shard}:cells`, key)));
  }

  async all(): Promise<Map<string, Cell>> {
    const cells = new Map<string, Cell>();
    let cursor = '0';
    do {
      const [next, flat] = await this.state.use((redis) =>
        redis.hscan(`${this.shard}:cells`, cursor, 'COUNT', 1000),
      );
      for (let at = 0; at < flat.length; at += 2) cells.set(flat[at]!, JSON.parse(flat[at + 1]!) as Cell);
      cursor = next;
    } while (cursor !== '0');
    return cells;
  }

  /** Applies `rule` to each new record and its key's cell, in order. */
  async update<Item extends Keyed>(items: Item[], rule: CellRule<Cell, Item>): Promise<Required<Outcome>> {
    const outcomes: Outcome[] = [];
    for (const batch of batches(items, RECORDS_PER_COMMIT)) {
      outcomes.push((await this.attempt(batch, rule)) ?? (await this.retryInTurn(batch, rule)));
    }
    return combineOutcomes(outcomes);
  }

  /**
   * For slow work with no cell: does `work` for each new record and publishes its outputs. If two deliveries race,
   * the first to finish stands. `BadInput` rejects that record alone.
   */
  async once<Item extends Keyed>(
    items: Item[],
    work: (item: Item) => Promise<Output[]>,
    concurrency = 1,
  ): Promise<Required<Outcome>> {
    const settle = async (item: Item): Promise<Outcome> => {
      try {
        const { applied } = await this.read([item]);
        const outputs = applied.size > 0 ? [] : await work(item);
        return await this.update([item], () => ({ outputs }));
      } catch (error) {
        return { rejected: rejectAll([item.record], error) };
      }
    };
    const outcomes: Outcome[] = [];
    for (const wave of batches(items, concurrency)) outcomes.push(...(await allFinished(wave.map(settle))));
    return combineOutcomes(outcomes);
  }

  /** Losers of a race queue up, so that this instance's requests stop racing each other. */
  private retryInTurn<Item extends Keyed>(batch: Item[], rule: CellRule<Cell, Item>): Promise<Outcome> {
    const turn = this.retrying.then(async () => {
      for (let attempt = 1; attempt < MAX_ATTEMPTS; attempt++) {
        const outcome = await this.attempt(batch, rule);
        if (outcome) return outcome;
      }
      throw new Error(`The cells of ${this.options.name} kept changing`);
    });
    this.retrying = turn.catch(() => undefined);
    return turn;
  }

  /** Gives undefined if it lost a race. */
  private async attempt<Item extends Keyed>(
    batch: Item[],
    rule: CellRule<Cell, Item>,
  ): Promise<Outcome | undefined> {
    const { cells, applied, size } = await this.read(batch);
    const { maxCells = Number.MAX_SAFE_INTEGER, setting } = this.options.limit ?? {};
    const written = new Map<string, string>();
    const records: [topic: string, identity: string, outputs: string | false, answersRepeats?: boolean][] =
      [];
    const rejected: Rejection[] = [];
    let room = maxCells - size;
    for (const item of batch) {
      const { record, key } = item;
      const identity = fullIdentityOf(item);
      if (applied.has(identity)) {
        records.push([record.topic, identity, false]);
        continue;
      }
      try {
        const before = written.get(key) ?? cells.get(key);
        const { cell, outputs = [], answersRepeats = false } = rule(parseCell<Cell>(before), item);
        if (cell !== undefined) {
          if (!before && room-- <= 0)
            throw new BadInput('too_large', `its key would be one more than ${setting} (${maxCells})`);
          written.set(key, JSON.stringify(cell));
        }
        applied.add(identity);
        records.push([record.topic, identity, JSON.stringify(outputs), answersRepeats]);
      } catch (error) {
        rejected.push(...rejectAll([record], error));
      }
    }
    const writes = [...written].map(([key, after]) => [key, cells.get(key), after]);
    const retentionMs = toMs(this.state.settings.RETENTION_SECONDS);
    if (
      !(await this.shards.run<boolean>(commitCells, this.shard, { writes, records, maxCells, retentionMs }))
    )
      return undefined;
    const duplicate = records.filter(([, , outputs]) => outputs === false).length;
    return { accepted: records.length - duplicate, duplicate, rejected };
  }

  private async read(batch: Keyed[]): Promise<Snapshot> {
    const keys = [...new Set(batch.map(({ key }) => key))];
    const identities = batch.map(fullIdentityOf);
    const found = await this.shards.run<{ cells: (string | false)[]; applied: boolean[]; size: number }>(
      readCells,
      this.shard,
      { keys, identities },
    );
    return {
      cells: new Map(keys.map((key, at) => [key, found.cells[at]!])),
      applied: new Set(identities.filter((_, at) => found.applied[at])),
      size: found.size,
    };
  }
}

function fullIdentityOf({ record, key, id }: Keyed): string {
  return JSON.stringify([record.topic, key, identityOf(record, id)]);
}

function parseCell<Cell>(json: string | false | null | undefined): Cell | undefined {
  return json ? (JSON.parse(json) as Cell) : undefined;
}

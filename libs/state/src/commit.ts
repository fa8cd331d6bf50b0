import { batches, type Clock } from '@matchday/core';
import type { Guesses } from './guesses.js';
import commitLua from './lua/commit.lua?raw';
import { packEntry, entriesOf, type OutboxEntry } from './outbox.js';
import { Script } from './script.js';
import {
  FEW_FIELDS,
  inner,
  Transaction,
  type Argument,
  type Command,
  type Fields,
  type RedisAccess,
} from './transaction.js';

const commitScript = new Script(commitLua);

/** Each lost race is another instance's progress, so this is only reached if something is badly wrong. */
const MAX_ATTEMPTS = 200;
/** Lua passes on 8,000 at most. It is even, so that pairs stay together. */
const MAX_ARGUMENTS = 4000;

/** It runs again after a conflict, so it must have no effect but through its transaction. */
export type Decide<Result> = (transaction: Transaction) => Result | Promise<Result>;

export interface Committed<Result> {
  result: Result;
  /** What the caller must now publish. */
  entries: OutboxEntry[];
  /** The earliest timer that it set. */
  dueMs?: number;
}

export interface CommitOptions {
  redis: RedisAccess;
  shard: string;
  clock: Clock;
  /** For how long nobody else may publish its outputs. */
  claimMs: number;
  guesses?: Guesses;
}

/** Runs `decide` until it commits. This is the one way in which state changes. */
export async function commit<Result>(
  options: CommitOptions,
  decide: Decide<Result>,
): Promise<Committed<Result>> {
  const { redis, shard, clock, claimMs, guesses } = options;
  const known: Fields = new Map();
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const transaction = new Transaction(redis, shard, clock.nowMs(), known, guesses);
    let result: Result | undefined;
    let failure: { error: unknown } | undefined;
    try {
      result = await decide(transaction);
    } catch (error) {
      // It may have come of reads that did not fit together, so it only counts if they still hold.
      failure = { error };
    }
    const { nowMs, isRelief } = transaction;
    const checks = checksOf(transaction);
    const writes = failure ? [] : writesOf(transaction);
    const entries = failure ? [] : entriesOf(transaction.outputs);
    const args: Argument[] = [nowMs, nowMs + claimMs, Number(isRelief), checks.length];
    for (const [command, key, rest, expected] of checks)
      args.push(command, key, rest.length, ...rest, expected.join('\x1e'));
    args.push(writes.length);
    for (const [command, key, rest] of writes) args.push(command, key, rest.length, ...rest);
    args.push(entries.length, ...entries.map(packEntry));

    const isEmpty = checks.length + writes.length + entries.length === 0;
    const [isDone, ...replies] = isEmpty
      ? [1]
      : ((await redis.run(commitScript, [shard], args)) as unknown[]);
    if (!isDone) {
      learn(known, checks, replies as string[][]);
      continue;
    }
    if (failure) throw failure.error;
    if (guesses) remember(guesses, transaction);
    entries.forEach((entry, at) => (entry.id = replies[at] as string));
    return { result: result as Result, entries, dueMs: earliest(transaction.timers.values()) };
  }
  throw new Error(`The state in ${shard} kept changing`);
}

export function earliest(timesMs: Iterable<number | undefined>): number | undefined {
  let first: number | undefined;
  for (const timeMs of timesMs) if (timeMs !== undefined && !(first! <= timeMs)) first = timeMs;
  return first;
}

type Check = Transaction['otherReads'][number];

function checksOf({ fieldsRead, otherReads }: Transaction): Check[] {
  const checks = [...otherReads];
  for (const [table, fields] of fieldsRead) {
    const [names, values] = [[...fields.keys()], [...fields.values()]];
    for (let at = 0; at < names.length; at += MAX_ARGUMENTS)
      checks.push([
        'HMGET',
        table,
        names.slice(at, at + MAX_ARGUMENTS),
        values.slice(at, at + MAX_ARGUMENTS),
      ]);
  }
  return checks;
}

/** Counts come first: a full Redis refuses a script by its first write, and then nothing has changed. */
function writesOf({ counts, fieldsWritten, otherWrites, timers, chores }: Transaction): Command[] {
  const writes: Command[] = [];
  const add = (command: string, key: string, args: Argument[]): void => {
    if (args.length <= MAX_ARGUMENTS) return void (args.length > 0 && writes.push([command, key, args]));
    for (const some of batches(args, MAX_ARGUMENTS)) writes.push([command, key, some]);
  };
  for (const [topic, amounts] of counts) {
    for (const [name, amount] of amounts)
      if (amount !== 0) add('HINCRBY', 'counts', [`${topic}:${name}`, amount]);
  }
  for (const [table, fields] of fieldsWritten) {
    const [set, deleted]: [string[], string[]] = [[], []];
    for (const [field, value] of fields) {
      if (value) set.push(field, value);
      else deleted.push(field);
    }
    add('HSET', table, set);
    add('HDEL', table, deleted);
  }
  writes.push(...otherWrites);
  for (const [key, schedule] of [
    ['due-timers', timers],
    ['due-chores', chores],
  ] as const) {
    const [set, removed]: [Argument[], string[]] = [[], []];
    for (const [name, dueMs] of schedule) {
      if (dueMs === undefined) removed.push(name);
      else set.push(dueMs, name);
    }
    add('ZADD', key, set);
    add('ZREM', key, removed);
  }
  return writes;
}

/** A conflict's reply is a fresh read of everything that was checked. */
function learn(known: Fields, checks: Check[], replies: string[][]): void {
  for (const [at, [command, table, fields]] of checks.entries()) {
    if (command !== 'HMGET') continue;
    const values = inner(known, table);
    fields.forEach((field, place) => values.set(field as string, replies[at]![place]!));
  }
}

function remember(guesses: Guesses, { fieldsRead, fieldsWritten }: Transaction): void {
  for (const tables of [fieldsRead, fieldsWritten]) {
    for (const [table, fields] of tables) {
      if (fields.size <= FEW_FIELDS) for (const [field, value] of fields) guesses.set(table, field, value);
    }
  }
}

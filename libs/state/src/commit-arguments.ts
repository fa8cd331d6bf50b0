// A transaction as lua/commit.lua takes it.
import { batches } from '@matchday/core';
import { packEntry, type OutboxEntry } from './outbox.js';
import { headOf, type Table } from './table.js';
import type { Argument, Command, Transaction } from './transaction.js';

/** Lua passes on 8,000 arguments at most, and a field may be two. It is even, so that pairs stay together. */
const MAX_ARGUMENTS = 3000;
const REPLY_SEPARATOR = '\x1e';

/** Fields of one table that were read, and what becomes of them. */
export interface Swap {
  table: Table;
  letters: string[];
  heads: string[];
  fields: string[];
  values: string[];
}

export interface Prepared {
  args: Argument[];
  swaps: Swap[];
  isEmpty: boolean;
}

/** With `onlyChecks`, it asks whether the reads still hold, and changes nothing. */
export function prepare(
  transaction: Transaction,
  entries: OutboxEntry[],
  claimMs: number,
  onlyChecks: boolean,
): Prepared {
  const { nowMs, isRelief, tables, otherReads } = transaction;
  const swaps = [...tables.values()].flatMap((table) => swapsOf(table, onlyChecks));
  const writes = onlyChecks ? [] : writesOf(transaction);
  const args: Argument[] = [nowMs, nowMs + claimMs, Number(isRelief), swaps.length];
  for (const { table, letters, heads, fields, values } of swaps)
    args.push(table.name, letters.join(''), heads.join(REPLY_SEPARATOR), values.length, ...fields, ...values);
  args.push(otherReads.length);
  for (const [command, key, rest, reply] of otherReads)
    args.push(command, key, rest.length, ...rest, reply.join(REPLY_SEPARATOR));
  args.push(writes.length);
  for (const [command, key, rest] of writes) args.push(command, key, rest.length, ...rest);
  args.push(entries.length, ...entries.map(packEntry));
  return { args, swaps, isEmpty: swaps.length + otherReads.length + writes.length + entries.length === 0 };
}

function swapsOf(table: Table, onlyChecks: boolean): Swap[] {
  const swaps: Swap[] = [];
  let swap: Swap | undefined;
  table.fields.forEach(({ read, written, extension }, name) => {
    if (read === undefined) return;
    if (!swap || swap.fields.length === MAX_ARGUMENTS)
      swaps.push((swap = { table, letters: [], heads: [], fields: [], values: [] }));
    const letter =
      onlyChecks || written === undefined
        ? 'r'
        : extension
          ? 'e'
          : written === ''
            ? 'd'
            : written === '1'
              ? '1'
              : 's';
    swap.letters.push(letter);
    swap.heads.push(headOf(read));
    swap.fields.push(name);
    if (letter === 'e' || letter === 's') swap.values.push(extension ?? written!);
  });
  return swaps;
}

/** Counts come first: a full Redis refuses a script by its first write, and then nothing has changed. */
function writesOf({ counts, tables, otherWrites, timers, chores }: Transaction): Command[] {
  const writes: Command[] = [];
  const add = (command: string, key: string, args: Argument[]): void => {
    if (args.length > MAX_ARGUMENTS) for (const some of batches(args, MAX_ARGUMENTS)) add(command, key, some);
    else if (args.length > 0) writes.push([command, key, args]);
  };
  for (const [topic, amounts] of counts) {
    for (const [name, amount] of amounts)
      if (amount !== 0) add('HINCRBY', 'counts', [`${topic}:${name}`, amount]);
  }
  for (const table of tables.values()) {
    const set: string[] = [];
    const deleted: string[] = [];
    table.fields.forEach(({ read, written }, name) => {
      if (read !== undefined) return;
      if (written) set.push(name, written);
      else deleted.push(name);
    });
    add('HSET', table.name, set);
    add('HDEL', table.name, deleted);
  }
  writes.push(...otherWrites);
  for (const [key, schedule] of [
    ['due-timers', timers],
    ['due-chores', chores],
  ] as const) {
    const set: Argument[] = [];
    const removed: string[] = [];
    for (const [name, dueMs] of schedule) {
      if (dueMs === undefined) removed.push(name);
      else set.push(dueMs, name);
    }
    add('ZADD', key, set);
    add('ZREM', key, removed);
  }
  return writes;
}

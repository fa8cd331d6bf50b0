import { BadInput, formatTime, LIMITS } from '@matchday/contracts';
import { allFinished, batches, Coalescer } from '@matchday/core';
import { identityOf, type Outcome, type Received } from '@matchday/pubsub';
import type { ScriptArgument } from './connection.js';
import type { Script } from './script.js';
import type { WindowSettings } from './settings.js';
import type { Shards } from './shards.js';
import type { State } from './state.js';
import { tooEarly, tooOld, type Timed } from './timed-records.js';

const RECORDS_PER_CALL = 100;
const CHARACTERS_PER_CALL = 500_000;
/** Records spread over many windows would otherwise queue up more than Redis can answer in time. */
const CALLS_IN_FLIGHT = 32;

export interface AdderOptions<Item> {
  shards: Shards<Item>;
  /** A script that is built on lua/records.lua, and the `options` that it sees. */
  script: Script;
  options: object;
  /** With this, each call holds the records of one fixed window, which `options.window` names. */
  windowMs?: number;
}

/** One request's records for one shard and window. */
interface Part {
  shard: string;
  /** Counted from the epoch. */
  windowNumber: number;
  items: Timed[];
  outcome: Required<Outcome>;
}

interface AddResult {
  taken: number;
  refused?: [place: number, cause: string][];
}

/** Sends records to an add script in as few calls as it can: pushes that arrive together share them. */
export class RecordAdder<Item> {
  private readonly calls = new Coalescer<Part>((parts) => this.send(parts));

  constructor(
    private readonly state: State,
    private readonly target: AdderOptions<Item>,
  ) {}

  async add(items: Timed[]): Promise<Required<Outcome>> {
    const { settings, clock } = this.state;
    const { shards, windowMs } = this.target;
    const outcome: Required<Outcome> = { accepted: 0, duplicate: 0, ignored: 0, rejected: [] };
    if (items.length === 0) return outcome;
    const parts = new Map<string, Part>();
    const nowMs = clock.nowMs();
    for (const item of items) {
      const { record } = item;
      const error = tooOld(record.timeMs, nowMs, settings) ?? tooEarly(record.timeMs, nowMs, settings);
      if (error) {
        outcome.rejected.push({ record, error });
        continue;
      }
      const shard = shards.shardOf(item.key);
      const windowNumber = windowMs ? Math.floor(record.timeMs / windowMs) : 0;
      const call = shard + windowNumber;
      const part = parts.get(call);
      if (part) part.items.push(item);
      else parts.set(call, { shard, windowNumber, items: [item], outcome });
    }
    for (const wave of batches(parts, CALLS_IN_FLIGHT)) {
      await allFinished(wave.map(([call, part]) => this.calls.add(call, part)));
    }
    return outcome;
  }

  private async send(parts: Part[]): Promise<void> {
    const { shards, script, windowMs } = this.target;
    const { shard, windowNumber } = parts[0]!;
    const window = windowMs && `${windowNumber * windowMs}-${(windowNumber + 1) * windowMs}`;
    const options = { ...this.target.options, window };
    const owned = parts.flatMap(({ items, outcome }) => items.map((item) => ({ item, outcome })));
    for (let batch of batches(
      owned,
      RECORDS_PER_CALL,
      CHARACTERS_PER_CALL,
      ({ item }) => item.record.raw.length,
    )) {
      while (batch.length > 0) {
        const { taken, refused } = await shards.run<AddResult>(script, shard, options, argumentsOf(batch));
        const causes = new Map(refused);
        for (let place = 0; place < taken; place++) {
          const {
            item: { record },
            outcome,
          } = batch[place]!;
          const cause = causes.get(place);
          if (cause === undefined) outcome.accepted++;
          else if (cause === 'duplicate') outcome.duplicate++;
          else outcome.rejected.push({ record, error: refusal(cause, record, this.state.settings) });
        }
        batch = batch.slice(taken);
      }
    }
  }
}

function argumentsOf(batch: { item: Timed }[]): ScriptArgument[] {
  const args: ScriptArgument[] = [];
  for (const { item } of batch) {
    const { record, key, id, payload = record.raw, context = '' } = item;
    args.push(record.topic, key, identityOf(record, id), record.timeMs, payload, context);
  }
  return args;
}

function refusal(cause: string, { timeMs }: Received, settings: WindowSettings): BadInput {
  if (cause === 'gone') {
    const retention = `RETENTION_SECONDS (${settings.RETENTION_SECONDS})`;
    return new BadInput(
      'too_late',
      `the state for its time, ${formatTime(timeMs)}, expired ${retention} after its window closed`,
    );
  }
  if (cause === 'too_many_records') {
    return new BadInput(
      'too_large',
      `its key already has MAX_RECORDS_PER_KEY (${settings.MAX_RECORDS_PER_KEY}) records in this window`,
    );
  }
  if (cause === 'too_many_bytes') {
    return new BadInput(
      'too_large',
      `its key would have over ${LIMITS.bytesPerKeyAndWindow} bytes in this window`,
    );
  }
  return new BadInput('too_large', cause);
}

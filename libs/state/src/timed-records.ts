// What the windowed operators share: checking a record's time, and sending records to lua/records.lua.
import { BadInput, formatTime, LIMITS } from '@matchday/contracts';
import { allFinished, batches, toMs } from '@matchday/core';
import { identityOf, type Outcome, type Received } from '@matchday/pubsub';
import type { ScriptArgument } from './connection.js';
import type { Script } from './script.js';
import type { WindowSettings } from './settings.js';
import type { Shards } from './shards.js';
import type { State } from './state.js';

const RECORDS_PER_CALL = 200;
const CHARACTERS_PER_CALL = 500_000;
/** Records spread over many windows would otherwise queue up more than Redis can answer in time. */
const CALLS_IN_FLIGHT = 32;

/** A record on its way into state. */
export interface Keyed<R extends Received = Received> {
  record: R;
  key: string;
  /** The record's own id, if it has one. */
  id: string | null | undefined;
}

export interface Timed extends Keyed {
  /** What the state keeps. The default is the record as it was sent. */
  payload?: string;
  /** What was looked up for the key. It is stored with the state, so that an output that is sent again is the same. */
  context?: string;
}

export interface Window {
  startMs: number;
  endMs: number;
}

/** A window as outputs show it. */
export function formatWindow({ startMs, endMs }: Window): { start: string; end: string } {
  return { start: formatTime(startMs), end: formatTime(endMs) };
}

/** The settings as Lua's `options` names them. */
export function timingOptions(settings: WindowSettings): Record<string, number> {
  return {
    graceMs: toMs(settings.GRACE_SECONDS),
    capMs: toMs(Math.max(settings.CLOSE_CAP_SECONDS, settings.GRACE_SECONDS)),
    retentionMs: toMs(settings.RETENTION_SECONDS),
    maxAgeMs: toMs(settings.MAX_AGE_SECONDS),
    maxRecords: settings.MAX_RECORDS_PER_KEY,
    maxBytes: LIMITS.bytesPerKeyAndWindow,
  };
}

/** A time far ahead would hold state open, or beat every real observation, until it came. */
export function tooEarly(timeMs: number, nowMs: number, settings: WindowSettings): BadInput | undefined {
  if (timeMs <= nowMs + toMs(settings.MAX_FUTURE_SECONDS)) return undefined;
  return new BadInput(
    'too_early',
    `its time, ${formatTime(timeMs)}, is over MAX_FUTURE_SECONDS (${settings.MAX_FUTURE_SECONDS}) ahead`,
  );
}

function tooOld(timeMs: number, nowMs: number, settings: WindowSettings): BadInput | undefined {
  if (timeMs >= nowMs - toMs(settings.MAX_AGE_SECONDS)) return undefined;
  return new BadInput(
    'too_late',
    `its time, ${formatTime(timeMs)}, is over MAX_AGE_SECONDS (${settings.MAX_AGE_SECONDS}) ago`,
  );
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

interface Call {
  shard: string;
  options: object;
  items: Timed[];
}

interface AddResult {
  taken: number;
  duplicate: number;
  refused?: [place: number, cause: string][];
}

export interface Route {
  /** Records go in one call if they share a topic, a shard and this. */
  groupOf(item: Timed): number;
  optionsFor(group: number): object;
}

/** Sends records to an add script, in as few calls as their shards and the size of a call allow. */
export async function addTimed<Item>(
  state: State,
  shards: Shards<Item>,
  script: Script,
  items: Timed[],
  route: Route,
): Promise<Required<Outcome>> {
  const outcome: Required<Outcome> = { accepted: 0, duplicate: 0, ignored: 0, rejected: [] };
  const { settings, clock } = state;
  const calls = new Map<string, Call>();
  const nowMs = clock.nowMs();
  for (const item of items) {
    const { record } = item;
    const error = tooOld(record.timeMs, nowMs, settings) ?? tooEarly(record.timeMs, nowMs, settings);
    if (error) {
      outcome.rejected.push({ record, error });
      continue;
    }
    const [shard, group] = [shards.shardOf(item.key), route.groupOf(item)];
    const name = `${shard}${group}${record.topic}`;
    const call = calls.get(name);
    if (call) call.items.push(item);
    else calls.set(name, { shard, options: route.optionsFor(group), items: [item] });
  }

  const send = async ({ shard, options, items: all }: Call): Promise<void> => {
    for (let batch of batches(
      all,
      RECORDS_PER_CALL,
      CHARACTERS_PER_CALL,
      ({ record }) => record.raw.length,
    )) {
      while (batch.length > 0) {
        const {
          taken,
          duplicate,
          refused = [],
        } = await shards.run<AddResult>(script, shard, options, argumentsOf(batch));
        for (const [place, cause] of refused) {
          const { record } = batch[place]!;
          outcome.rejected.push({ record, error: refusal(cause, record, settings) });
        }
        outcome.accepted += taken - duplicate - refused.length;
        outcome.duplicate += duplicate;
        batch = batch.slice(taken);
      }
    }
  };
  for (const wave of batches(calls.values(), CALLS_IN_FLIGHT)) await allFinished(wave.map(send));
  return outcome;
}

function argumentsOf(batch: Timed[]): ScriptArgument[] {
  const args: ScriptArgument[] = [batch[0]!.record.topic];
  for (const { record, key, id, payload = record.raw, context = '' } of batch) {
    args.push(key, identityOf(record, id), record.timeMs, payload, context);
  }
  return args;
}

import { topicsReadBy, topicsWrittenBy, type ServiceName } from '@matchday/contracts';
import { Coalescer, type Clock } from '@matchday/core';
import type { AddCounts, Publisher } from '@matchday/pubsub';
import type { RedisClient, RedisConnection, ScriptArgument } from './connection.js';
import type { Script } from './script.js';
import type { RedisSettings, WindowSettings } from './settings.js';

/** Raise it, with a migration, whenever a key's name, type or packing changes, or the number of shards. */
export const STATE_FORMAT = '1';

const COUNT_NAMES = [
  'accepted',
  'duplicate',
  'ignored',
  'unmatched',
  'late',
  'rejected',
  'published',
] as const;
export type TopicCounts = Record<'received' | (typeof COUNT_NAMES)[number], number>;

export interface StateStatus {
  topics: Record<string, TopicCounts>;
  open_windows: number;
  outbox_depth: number;
}

/** Anything with timers in Redis. */
export interface DueWork {
  /** Does what is due, and gives the time at which something is next due. It stops early once `signal` aborts. */
  fire(signal?: AbortSignal): Promise<number | undefined>;
  /** The key prefixes of its shards, for `/status`. */
  readonly shards?: readonly string[];
}

/** One service's part of Redis. Operators such as `FixedWindows` and `Cells` are built on it. */
export class State {
  readonly dueWork: DueWork[] = [];
  private isFormatChecked = false;
  private readonly counting = new Coalescer<Parameters<AddCounts>[0]>((lists) =>
    this.storeCounts(lists.flat()),
  );

  constructor(
    readonly service: ServiceName,
    readonly settings: Pick<RedisSettings, 'REDIS_PREFIX'> & WindowSettings,
    private readonly connection: RedisConnection,
    readonly publisher: Publisher,
    readonly clock: Clock,
  ) {
    // What answers after a reconnect may be another Redis.
    connection.client.on('close', () => (this.isFormatChecked = false));
  }

  /** A key prefix that is also a hash tag. `name` is ours, never a user's text. */
  prefix(name: string): string {
    return `{${this.settings.REDIS_PREFIX}:${this.service}:${name}}`;
  }

  async use<T>(commands: (client: RedisClient) => Promise<T>): Promise<T> {
    if (!this.isFormatChecked) await this.checkFormat();
    return this.connection.use(commands);
  }

  async run(script: Script, keys: string[], args: ScriptArgument[]): Promise<unknown> {
    if (!this.isFormatChecked) await this.checkFormat();
    return this.connection.run(script, keys, args);
  }

  /** Throws, with the reason, unless Redis takes writes: a full one still answers PING. */
  async probe(): Promise<void> {
    await this.use((redis) => redis.set(`${this.prefix('service')}:probe`, '', 'PX', 1));
  }

  readonly addCounts: AddCounts = (counts) => this.counting.add('', counts);

  /** For all instances together. */
  async status(): Promise<StateStatus> {
    const prefixes = [this.prefix('service'), ...this.dueWork.flatMap((work) => work.shards ?? [])];
    const shards = await this.use((redis) =>
      Promise.all(
        prefixes.map((shard) =>
          Promise.all([
            redis.hgetall(`${shard}:counts`),
            redis.zcard(`${shard}:timers`),
            redis.hlen(`${shard}:outbox`),
          ]),
        ),
      ),
    );
    const sum = (amountOf: (shard: (typeof shards)[number]) => number): number =>
      shards.reduce((total, shard) => total + amountOf(shard), 0);
    const topics: StateStatus['topics'] = {};
    for (const topic of [...topicsReadBy(this.service), ...topicsWrittenBy(this.service)]) {
      const entries = COUNT_NAMES.map((name) => [
        name,
        sum(([counts]) => Number(counts[`${topic}:${name}`] ?? 0)),
      ]);
      const counts = Object.fromEntries(entries) as Omit<TopicCounts, 'received'>;
      topics[topic] = {
        received: counts.accepted + counts.duplicate + counts.ignored + counts.rejected,
        ...counts,
      };
    }
    return { topics, open_windows: sum(([, timers]) => timers), outbox_depth: sum(([, , outbox]) => outbox) };
  }

  private async storeCounts(counts: Parameters<AddCounts>[0]): Promise<void> {
    const totals = new Map<string, number>();
    for (const [topic, name, amount] of counts) {
      const field = `${topic}:${name}`;
      totals.set(field, (totals.get(field) ?? 0) + amount);
    }
    const key = `${this.prefix('service')}:counts`;
    await this.use((redis) =>
      Promise.all([...totals].map(([field, amount]) => redis.hincrby(key, field, amount))),
    );
  }

  private async checkFormat(): Promise<void> {
    const key = `${this.prefix('service')}:format`;
    const format = await this.connection.use(async (redis) => {
      const stored = await redis.get(key);
      if (stored === null) await redis.set(key, STATE_FORMAT, 'NX');
      return stored ?? STATE_FORMAT;
    });
    if (format !== STATE_FORMAT) {
      throw new Error(
        `Redis holds ${this.service}'s state in format ${format}, and this release reads format ${STATE_FORMAT}`,
      );
    }
    this.isFormatChecked = true;
  }
}

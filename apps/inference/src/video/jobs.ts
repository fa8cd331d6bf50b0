import { Injectable } from '@nestjs/common';
import type { Output, TopicName } from '@matchday/contracts';
import { toMs } from '@matchday/core';
import { Shards, shardScript, State } from '@matchday/state';
import jobCommitLua from './job-commit.lua?raw';
import { jobIdOf, type Change, type Job, type Upload } from './job.js';

const commitJob = shardScript(jobCommitLua);

const LISTED_JOBS = 100;
/** No shorter than Pub/Sub keeps a message, whatever MAX_AGE_SECONDS is. */
const MIN_KEEP_MS = 7 * 86_400_000;

/** Every video's job, in Redis. One is forgotten a week or more after its last change. */
@Injectable()
export class Jobs {
  private readonly shards: Shards<string>;
  private readonly shard: string;

  constructor(private readonly state: State) {
    const render = (outputs: string): Output[] => JSON.parse(outputs) as Output[];
    this.shards = new Shards(state, { name: 'videos', count: 1, timersLua: [], timerOptions: {}, render });
    this.shard = this.shards.shards[0]!;
  }

  async get(id: string): Promise<Job | undefined> {
    return parse(await this.read(id));
  }

  /** The newest first. */
  async recent(): Promise<Job[]> {
    const ids = await this.state.use((redis) => redis.zrevrange(`${this.shard}:recent`, 0, -1));
    return (await Promise.all(ids.map((id) => this.get(id)))).filter((job) => job !== undefined);
  }

  /**
   * Applies `rule`, which must be pure, and publishes its outputs. The record on `topic` is counted with the change:
   * as a duplicate if there is none, and not at all if the job fails, since the transport counts rejections.
   */
  async update(
    upload: Upload,
    topic: TopicName,
    rule: (job: Job | undefined) => Change | undefined,
  ): Promise<Change | undefined> {
    const id = jobIdOf(upload);
    const keepMs = Math.max(MIN_KEEP_MS, toMs(this.state.settings.MAX_AGE_SECONDS));
    // Each lost race is another segment's end, so this cannot go on for ever.
    for (;;) {
      const before = await this.read(id);
      const change = rule(parse(before));
      const count = change ? !change.job.failure && 'accepted' : 'duplicate';
      const options = { id, uploadedMs: change?.job.uploadedMs, keepMs, listed: LISTED_JOBS, topic, count };
      const args = [
        before ?? '',
        change ? JSON.stringify(change.job) : '',
        JSON.stringify(change?.outputs ?? []),
      ];
      if (await this.shards.run<boolean>(commitJob, this.shard, options, args)) return change;
    }
  }

  private read(id: string): Promise<string | null> {
    return this.state.use((redis) => redis.get(`${this.shard}:job:${id}`));
  }
}

function parse(json: string | null): Job | undefined {
  return json === null ? undefined : (JSON.parse(json) as Job);
}

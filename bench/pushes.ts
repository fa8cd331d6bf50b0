// Join pushes a second, one record each, beside bare node:http with one Lua call a request on the same Redis.
import { Redis } from 'ioredis';
import { envelope } from '@matchday/testing/envelope';
import { startRedis } from '@matchday/testing/redis';
import type { StateStatus } from '@matchday/state';
import { Instances } from '../test/harness/instances.js';
import { inWorkspace } from '../test/harness/workspace.js';
import { crowd, membersFile } from './support/crowd.js';
import { median, percentile, requireEqual } from './support/figures.js';
import { buildFloor } from './support/floor.js';
import { pushRequest, sendAll } from './support/load.js';
import { cpuSeconds } from './support/usage.js';

/** Rounds are short and many, so that a machine whose speed drifts treats both sides alike. */
const PUSHES = 10_000;
const WARM_UP_ROUNDS = 10;
const MEMBERS = PUSHES / 4;
/** Cloud Run's default concurrency. */
const CONNECTIONS = 80;

interface Round {
  perSecond: number;
  serviceMicros: number;
  redisMicros: number;
}

export interface Pushes {
  /** Medians over the rounds; the CPU times are for one push. */
  join: Round;
  bare: Round;
  ratio: number;
  ratioQuartiles: number[];
}

export function measurePushes(rounds = 30): Promise<Pushes> {
  return inWorkspace(async (workspace) => {
    const redis = workspace.own(await startRedis());
    const env = { REDIS_URL: redis.url };
    const files = { 'gs://matchday/members.txt': membersFile(MEMBERS) };
    const join = workspace.own(
      new Instances({ name: 'pushes', service: 'join', env, files, dir: workspace.dir }),
    );
    await join.start();
    const bare = workspace.own(await buildFloor('bare-http')(env));

    const run = async (url: string, pid: number, requests: Buffer[]): Promise<Round> => {
      const [serviceBefore, redisBefore] = [cpuSeconds(pid), cpuSeconds(redis.pid)];
      const seconds = await sendAll(url, requests, CONNECTIONS);
      return {
        perSecond: PUSHES / seconds,
        serviceMicros: ((cpuSeconds(pid) - serviceBefore) * 1e6) / PUSHES,
        redisMicros: ((cpuSeconds(redis.pid) - redisBefore) * 1e6) / PUSHES,
      };
    };
    const results: Record<'join' | 'bare', Round>[] = [];
    // The windows lie ahead, so that no side pays for a close; that cost is in the row for records a CPU second.
    for (let round = 0; round < WARM_UP_ROUNDS + rounds; round++) {
      const requests = crowd(PUSHES / 2, 2, Date.now() + 3_600_000 + round * 60_000, 1).map(
        ({ topic, record, timeMs }) => pushRequest(topic, envelope(record, { publishTimeMs: timeMs })),
      );
      const runJoin = (): Promise<Round> => run(join.urls[0]!, join.children[0]!.pid!, requests);
      const runBare = (): Promise<Round> => run(bare.url, bare.pid, requests);
      // Whichever goes first shares the cores with the clean-up after building the requests.
      results.push(
        round % 2 === 0
          ? { join: await runJoin(), bare: await runBare() }
          : { bare: await runBare(), join: await runJoin() },
      );
    }

    const members = MEMBERS * results.length;
    const { topics } = await join.get<StateStatus>('/status');
    requireEqual(
      "join's offers",
      new Set((await join.published('offers')).map(({ attributes }) => attributes.id)).size,
      members,
    );
    requireEqual("join's counts", [topics.parking?.accepted, topics.checkin?.ignored], [members, members]);
    const client = new Redis(redis.url);
    const counts = await client.hmget('bare', 'kept', 'ignored').finally(() => client.disconnect());
    requireEqual("the floor's counts", counts.map(Number), [2 * members, 2 * members]);

    const warm = results.slice(WARM_UP_ROUNDS);
    const medians = (side: 'join' | 'bare'): Round => ({
      perSecond: median(warm.map((round) => round[side].perSecond)),
      serviceMicros: median(warm.map((round) => round[side].serviceMicros)),
      redisMicros: median(warm.map((round) => round[side].redisMicros)),
    });
    const ratioByRound = warm.map((round) => round.join.perSecond / round.bare.perSecond);
    return {
      join: medians('join'),
      bare: medians('bare'),
      ratio: median(ratioByRound),
      ratioQuartiles: [0.25, 0.75].map((share) => percentile(ratioByRound, share)),
    };
  });
}

// Join records for each CPU second, beside Beam's FnApiRunner and Bytewax on the same records.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from '@matchday/contracts';
import { batches } from '@matchday/core';
import { envelope } from '@matchday/testing/envelope';
import { startRedis } from '@matchday/testing/redis';
import {
  describeProblems,
  differences,
  groupOf,
  lastRevisions,
  type Group,
} from '../../test/harness/compare.js';
import { Instances } from '../../test/harness/instances.js';
import { isoTime, MEMBERS_URI, pastHourMs, WINDOW_MS } from '../../test/harness/streams.js';
import { inWorkspace } from '../../test/harness/workspace.js';
import { pythonEnvironment, runPython } from '../python/environment.js';
import { crowd, membersFile, type Arrival } from '../support/crowd.js';
import { median, requireEqual } from '../support/figures.js';
import { pushRequest, sendAll } from '../support/load.js';
import { cpuSeconds } from '../support/usage.js';

const FANS = 50_000;
const RECORDS = 2 * FANS;
/** At the rate of a full house, 80,000 fans in 20 minutes. */
const SPAN_MS = 750_000;
const RECORDS_PER_MESSAGE = 500;
const CONNECTIONS = 4;
const GRACE_MS = 2000;

type Side = 'matchday' | 'beam' | 'bytewax';

export interface RecordsPerCpu {
  /** Medians over the rounds. */
  recordsPerCpuSecond: Record<Side, number>;
  /** Matchday's CPU time for one record. */
  serviceMicros: number;
  redisMicros: number;
  timesBeam: number;
  timesBytewax: number;
  byRound: Record<Side, number>[];
}

interface Batch {
  topic: Arrival['topic'];
  publishTimeMs: number;
  data: string;
}

/** Half of the fans are members. Matchday also validates, deduplicates, makes offers and publishes; the peers do not. */
export async function measureRecordsPerCpu(rounds = 3): Promise<RecordsPerCpu> {
  const python = await pythonEnvironment('peers');
  return inWorkspace(async (workspace) => {
    const { dir } = workspace;
    const [membersPath, messagesPath] = [join(dir, 'members.txt'), join(dir, 'messages.json')];
    const members = membersFile(FANS / 2);
    await writeFile(membersPath, members);
    const redis = workspace.own(await startRedis());
    const env = { REDIS_URL: redis.url, GRACE_SECONDS: String(GRACE_MS / 1000) };
    const service = workspace.own(
      new Instances({ name: 'batches', service: 'join', env, files: { [MEMBERS_URI]: members }, dir }),
    );
    await service.start();

    const runMatchday = async (
      messages: Batch[],
      expected: Group[],
    ): Promise<[service: number, redis: number]> => {
      const requests = messages.map(({ topic, data, publishTimeMs }) =>
        pushRequest(topic, envelope(data, { publishTimeMs })),
      );
      const pid = service.children[0]!.pid!;
      const before = [cpuSeconds(pid), cpuSeconds(redis.pid)] as const;
      await sendAll(service.urls[0]!, requests, CONNECTIONS);
      // Asking for the status costs CPU too, so it waits until the last window is due.
      await sleep(GRACE_MS);
      await service.settled();
      const spent: [number, number] = [cpuSeconds(pid) - before[0], cpuSeconds(redis.pid) - before[1]];
      const ofRound = async <T extends Group | Message<'offers'>>(
        topic: 'offers' | 'arrivals',
      ): Promise<T[]> =>
        (await service.published(topic))
          .map(({ data }) => JSON.parse(data) as T)
          .filter(({ window }) => window.start >= expected[0]!.window.start);
      requireArrivals(
        'Matchday',
        lastRevisions(await ofRound<Message<'arrivals'>>('arrivals'), keyOf),
        expected,
      );
      requireEqual("Matchday's offers", new Set((await ofRound('offers')).map(keyOf)).size, expected.length);
      return spent;
    };
    const runPeer = async (module: string, expected: Group[]): Promise<number> => {
      const printed = await runPython(python, ['-m', `peers.${module}`, messagesPath, membersPath]);
      const [seconds, ...lines] = printed.trimEnd().split('\n');
      requireArrivals(
        module,
        lines.map((line) => JSON.parse(line) as Group),
        expected,
      );
      return Number(seconds);
    };

    const results = [];
    const firstMs = pastHourMs() - rounds * SPAN_MS;
    for (let round = 0; round <= rounds; round++) {
      const { messages, expected } = planRound(firstMs + round * SPAN_MS);
      const [serviceSeconds, redisSeconds] = await runMatchday(messages, expected);
      // The first round only warms the service up.
      if (round === 0) continue;
      await writeFile(messagesPath, JSON.stringify(messages));
      const rates = {
        matchday: RECORDS / (serviceSeconds + redisSeconds),
        beam: RECORDS / (await runPeer('beam_batch', expected)),
        bytewax: RECORDS / (await runPeer('bytewax_batch', expected)),
      };
      results.push({ rates, serviceSeconds, redisSeconds });
    }

    const byRound = results.map(({ rates }) => rates);
    const rateOf = (side: Side): number => median(byRound.map((rates) => rates[side]));
    return {
      recordsPerCpuSecond: { matchday: rateOf('matchday'), beam: rateOf('beam'), bytewax: rateOf('bytewax') },
      serviceMicros: (median(results.map((each) => each.serviceSeconds)) * 1e6) / RECORDS,
      redisMicros: (median(results.map((each) => each.redisSeconds)) * 1e6) / RECORDS,
      timesBeam: median(byRound.map(({ matchday, beam }) => matchday / beam)),
      timesBytewax: median(byRound.map(({ matchday, bytewax }) => matchday / bytewax)),
      byRound,
    };
  });
}

/** The same fans fill a parking message and a check-in message, which share a publish time. */
function planRound(startMs: number): { messages: Batch[]; expected: Group[] } {
  const messages: Batch[] = [];
  const expected: Group[] = [];
  for (const fans of batches(crowd(FANS, 2, startMs, SPAN_MS), 2 * RECORDS_PER_MESSAGE)) {
    const publishTimeMs = fans[0]!.timeMs;
    const [parking = [], checkin = []] = (['parking', 'checkin'] as const).map((topic) => {
      const records = fans.filter((each) => each.topic === topic).map(({ record }) => record);
      messages.push({ topic, publishTimeMs, data: JSON.stringify(records) });
      return records;
    });
    const windowMs = Math.floor(publishTimeMs / WINDOW_MS) * WINDOW_MS;
    const window = { start: isoTime(windowMs), end: isoTime(windowMs + WINDOW_MS) };
    for (const [index, record] of parking.entries()) {
      const { member_id } = record;
      if (member_id === null) continue;
      const at = Number(member_id.slice(1));
      const member = {
        first_name: `First${at}`,
        last_name: `Last${at}`,
        parking_benefits: at % 2 === 0,
        tier: 'gold',
      };
      expected.push({ member_id, member, window, parking: [record], checkin: [checkin[index]!] });
    }
  }
  return { messages, expected };
}

function keyOf({ member_id, window }: Pick<Group, 'member_id' | 'window'>): string {
  return `${member_id} ${window.start}`;
}

function requireArrivals(side: string, arrivals: Group[], expected: Group[]): void {
  const problems = differences(`${side}'s arrivals`, expected, arrivals.map(groupOf), keyOf);
  if (problems.length > 0) throw new Error(describeProblems(problems));
}

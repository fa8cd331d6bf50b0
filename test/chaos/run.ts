import PQueue from 'p-queue';
import { allFinished, batches } from '@matchday/core';
import type { Problem } from '../harness/compare.js';
import { Courier } from '../harness/courier.js';
import { Random } from '../harness/random.js';
import { pastHourMs, type StreamShape } from '../harness/streams.js';
import { inWorkspace } from '../harness/workspace.js';
import { audit } from './audit.js';
import { FAULT_NAMES, FAULTS, planFaults, type FaultName } from './faults.js';
import type { Lane } from './lane.js';
import { joinLane } from './lanes/join.js';
import { lineStateLane } from './lanes/line-state.js';
import { ridesLane } from './lanes/rides.js';
import { sensorsLane } from './lanes/sensors.js';
import { shopLane } from './lanes/shop.js';
import { startRig, type Rig } from './rig.js';

const PUSHES_IN_FLIGHT = 24;
const MALFORMED_SHARE = 0.05;
/** Under the 10 minutes of a sensor's history, so that every earlier reading counts towards an outlier. */
const MAX_WINDOWS = 16;

const LANES = {
  'join-fixed': (shape) => joinLane('fixed', shape),
  'join-interval': (shape) => joinLane('interval', shape),
  'line-state': lineStateLane,
  rides: ridesLane,
  sensors: sensorsLane,
  shop: shopLane,
} satisfies Record<string, (shape: StreamShape) => Lane>;
export type LaneName = keyof typeof LANES;
export const LANE_NAMES = Object.keys(LANES) as LaneName[];

export interface ChaosOptions {
  /** Fixes the records, their order, the repeats and the faults. The timing of processes is the system's. */
  seed: number;
  recordsPerLane: number;
  /** How often each fault comes round. */
  cycles: number;
  lanes?: LaneName[];
  faults?: FaultName[];
  /** The built services. The default is dist/. */
  buildDir?: string;
  onRound?: (round: number, rounds: number, faults: FaultName[]) => void;
}

export interface ChaosReport {
  problems: Problem[];
  lanes: Record<string, Record<string, number>>;
  /** How many processes, connections or requests each fault hit. */
  hits: Record<string, number>;
}

export function runChaos(options: ChaosOptions): Promise<ChaosReport> {
  const { seed, cycles, faults = FAULT_NAMES } = options;
  const lanes = (options.lanes ?? LANE_NAMES).map((name) => planLane(name, options));
  const random = new Random('chaos', seed);
  const rounds = planFaults(faults, cycles, random);

  return inWorkspace(async (workspace) => {
    const rig = await startRig(workspace, lanes, options.buildDir);
    const couriers = rig.instances.map((instances) => workspace.own(new Courier(instances, seed)));
    const queue = new PQueue({ concurrency: PUSHES_IN_FLIGHT });
    const repeats = (): Push[] => couriers.flatMap((courier) => courier.takeRepeats());
    const slices = lanes.map(({ messages }) => [
      ...batches(random.disordered(messages), Math.ceil(messages.length / rounds.length)),
    ]);

    const report: ChaosReport = {
      problems: [],
      lanes: {},
      hits: Object.fromEntries(faults.map((name) => [name, 0])),
    };
    for (const [round, names] of rounds.entries()) {
      options.onRound?.(round + 1, rounds.length, names);
      const fresh = couriers.flatMap((courier, lane) =>
        (slices[lane]![round] ?? []).map((message) => () => courier.deliver(message)),
      );
      const roundRandom = new Random('round', seed, round);
      const pushes = roundRandom.shuffled([...fresh, ...repeats()]);
      const hits = await playRound(rig, queue, pushes, names, roundRandom);
      for (const [index, name] of names.entries()) report.hits[name]! += hits[index]!;
    }
    await queue.addAll(repeats());

    for (const [index, lane] of lanes.entries()) {
      const courier = couriers[index]!;
      const { problems, ...outputs } = await audit(lane, rig.instances[index]!, courier, rig.brokerUrl);
      report.problems = report.problems.concat(problems);
      const records = lane.messages.reduce((sum, message) => sum + message.records.length, 0);
      report.lanes[lane.name] = { records, ...courier.counts, ...outputs };
    }
    for (const name of faults.filter((each) => report.hits[each] === 0)) {
      report.problems.push({ kind: 'untested', subject: name, detail: 'the fault hit nothing' });
    }
    return report;
  });
}

function planLane(name: LaneName, { seed, recordsPerLane: records }: ChaosOptions): Lane {
  const random = new Random('lane', seed, name);
  const windows = Math.min(MAX_WINDOWS, Math.ceil(Math.sqrt(records) / 8));
  const lane = LANES[name]({ name, random, startMs: pastHourMs(), windows, records, maxPerMessage: 30 });
  // No schema takes an object for its key.
  const badKeys = { member_id: {}, area: {}, source_id: {}, user_id: {}, taxi_id: {} };
  for (const [index, message] of lane.messages.entries()) {
    if (index === 0 || random.chance(MALFORMED_SHARE))
      message.malformed.push({ ...badKeys, tag: `${message.id}-bad` });
  }
  return lane;
}

type Push = () => Promise<void>;

/** The faults strike part of the way through the round's pushes, with others in flight and most still to come. */
async function playRound(
  rig: Rig,
  queue: PQueue,
  pushes: Push[],
  names: FaultName[],
  random: Random,
): Promise<number[]> {
  const strikeAt = Math.floor((pushes.length * random.whole(5, 30)) / 100);
  const due = Promise.withResolvers<void>();
  const traffic = queue.addAll(
    pushes.map((push, index) => () => (index === strikeAt ? push().finally(due.resolve) : push())),
  );
  await Promise.race([due.promise, traffic]);
  const faults = allFinished(names.map((name) => FAULTS[name].run({ rig, random, traffic })));
  await allFinished<unknown>([faults, traffic]);
  return faults;
}

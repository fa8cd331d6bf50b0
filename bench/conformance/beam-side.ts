import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Program } from '@matchday/programs';
import { LINE_RULES, membersFile, type Planned } from '../../test/harness/streams.js';
import { runPython } from '../python/environment.js';
import type { SeedPlan } from './plan.js';

export interface BeamResult {
  topic: string;
  result: unknown;
}

/** Beam gets each record once and in time order, which is what Dataflow makes of Pub/Sub. */
export async function playThroughBeam(
  python: Program,
  plans: SeedPlan[],
  dir: string,
): Promise<BeamResult[]> {
  const [membersPath, planPath] = [join(dir, 'members.txt'), join(dir, 'plan.json')];
  const messages = plans
    .flatMap(({ fans, lines, readings }): Planned[] => [...fans.messages, ...lines, ...readings])
    .sort((a, b) => a.publishTimeMs - b.publishTimeMs);
  await writeFile(membersPath, membersFile(plans.flatMap(({ fans }) => [...fans.members])));
  await writeFile(planPath, JSON.stringify({ messages, membersPath, lineRules: LINE_RULES }));
  const printed = await runPython(python, ['-m', 'conformance.play', planPath]);
  return printed
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line) as BeamResult);
}

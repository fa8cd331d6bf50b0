import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Program } from '@matchday/programs';
import { LINE_RULES, membersFile } from '../../test/harness/streams.js';
import { runPython } from '../python/environment.js';
import type { SeedPlan } from './plan.js';

export interface BeamResult {
  seed: number;
  topic: string;
  result: unknown;
}

/** Beam gets each record once and in time order, which is what Dataflow makes of Pub/Sub. */
export async function playThroughBeam(
  python: Program,
  plans: SeedPlan[],
  dir: string,
): Promise<BeamResult[]> {
  const streams = [];
  for (const { seed, fans, lines, readings } of plans) {
    const membersPath = join(dir, `members-${seed}.txt`);
    await writeFile(membersPath, membersFile(fans.members));
    const messages = [...fans.messages, ...lines, ...readings].sort(
      (a, b) => a.publishTimeMs - b.publishTimeMs,
    );
    streams.push({ seed, membersPath, messages });
  }
  const planPath = join(dir, 'plan.json');
  await writeFile(planPath, JSON.stringify({ lineRules: LINE_RULES, streams }));
  const printed = await runPython(python, ['-m', 'conformance.play', planPath]);
  return printed
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line) as BeamResult);
}

import type { Command } from 'commander';
import {
  askServices,
  checkBuckets,
  checkMessaging,
  checkModel,
  checkRedis,
  checkRedisThrough,
  checkServices,
  type Finding,
} from '@matchday/deploy';
import { usingTarget, withTargetOptions, type Target, type TargetOptions } from '@matchday/target';
import { formatTable, plural, printable, withProgress } from '@matchday/core';

interface Options extends TargetOptions {
  json?: boolean;
}

export function define(command: Command): void {
  withTargetOptions(command)
    .option('--json', 'print the findings as JSON')
    .action(async () => {
      const options = command.optsWithGlobals<Options>();
      const findings = await usingTarget(options, (target) =>
        withProgress(
          () => 'Checking…',
          () => examine(target),
        ),
      );
      const problems = findings.filter(({ state }) => state === 'problem').length;
      if (problems > 0) process.exitCode = 1;
      if (options.json) return console.log(printable(JSON.stringify(findings, null, 2)));
      const rows = findings.map(({ part, state, detail }) => [
        state === 'problem' ? 'PROBLEM' : state,
        part,
        detail,
      ]);
      console.log(formatTable([['state', 'part', 'detail'], ...rows]));
      console.log(problems > 0 ? `\nFound ${plural(problems, 'problem')}.` : '\nNothing is wrong.');
    });
}

/** It only reads, so it is safe in the middle of a match. */
async function examine(target: Target): Promise<Finding[]> {
  const [{ findings, urls }, buckets] = await Promise.all([checkMessaging(target), checkBuckets(target)]);
  const reports = await askServices(target, urls);
  const { fleet, settings } = target;
  const isRedisInReach = fleet || (settings.PUBSUB_EMULATOR_HOST && process.env.REDIS_URL?.trim());
  const redis = isRedisInReach ? await checkRedis(settings) : checkRedisThrough(reports);
  return [...findings, ...redis, ...buckets, ...checkServices(reports), ...checkModel(reports)];
}

import { join } from 'node:path';
import type { Environment } from '@matchday/core';
import { startRedis } from '@matchday/testing/redis';
import { releasedFolder } from '@matchday/testing/released';
import { Instances } from '../../test/harness/instances.js';
import { MEMBERS_URI } from '../../test/harness/streams.js';
import type { Workspace } from '../../test/harness/workspace.js';
import { cpuSeconds } from './usage.js';

/** `released` is the first release, built from git's history. */
export type Release = 'matchday' | 'released';

export interface RunningJoin {
  service: Instances;
  /** The CPU seconds so far. */
  spent(): { service: number; redis: number };
}

/** One join process, with a Redis of its own. */
export async function startJoin(
  workspace: Workspace,
  release: Release,
  members: string,
  env: Environment = {},
): Promise<RunningJoin> {
  const redis = workspace.own(await startRedis());
  const service = workspace.own(
    new Instances({
      name: release,
      service: 'join',
      env: { REDIS_URL: redis.url, ...env },
      files: { [MEMBERS_URI]: members },
      dir: workspace.dir,
      buildDir: release === 'released' ? join(await releasedFolder(), 'dist') : undefined,
    }),
  );
  await service.start();
  return {
    service,
    spent: () => ({ service: cpuSeconds(service.children[0]!.pid!), redis: cpuSeconds(redis.pid) }),
  };
}

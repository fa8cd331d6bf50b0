import { join } from 'node:path';
import { Redis } from 'ioredis';
import { allFinished } from '@matchday/core';
import { startRedisServer, type RedisServer } from '@matchday/programs';
import { Instances } from '../harness/instances.js';
import type { Workspace } from '../harness/workspace.js';
import type { Lane } from './lane.js';
import { RedisProxy } from './proxy.js';

const INSTANCES_PER_LANE = 3;
/** As `matchday start` runs it. */
const DURABLE = ['--appendonly', 'yes', '--appendfsync', 'always'];

/** The state's Redis. It comes back on any free port, since another process may take the one that it left. */
class StateRedis {
  private server?: RedisServer;

  constructor(private readonly dir: string) {}

  get port(): number | undefined {
    return this.server?.port;
  }

  async start(): Promise<void> {
    this.server = await startRedisServer({ dir: this.dir, args: DURABLE });
  }

  async stop(): Promise<void> {
    const { server } = this;
    this.server = undefined;
    await server?.stop('SIGKILL');
  }

  async flushScripts(): Promise<void> {
    const redis = new Redis(this.server!.url);
    await redis.script('FLUSH').finally(() => redis.disconnect());
  }
}

/** Everything that a fault can be done to. The broker is a Redis of its own, so that it can fail apart from the state. */
export interface Rig {
  redis: StateRedis;
  stateProxy: RedisProxy;
  brokerProxy: RedisProxy;
  /** The broker without its proxy. */
  brokerUrl: string;
  /** In the order of the lanes. */
  instances: Instances[];
}

export async function startRig(workspace: Workspace, lanes: Lane[], buildDir?: string): Promise<Rig> {
  const { dir } = workspace;
  const redis = workspace.own(new StateRedis(join(dir, 'state')));
  await redis.start();
  const broker = workspace.own(await startRedisServer({ dir: join(dir, 'broker') }));
  const stateProxy = workspace.own(await RedisProxy.start(() => redis.port));
  const brokerProxy = workspace.own(await RedisProxy.start(() => broker.port));

  // A short grace has windows close, and open again, all through the run.
  const common = { REDIS_URL: stateProxy.url, BUS_REDIS_URL: brokerProxy.url, GRACE_SECONDS: '0.3' };
  const instances = lanes.map(({ name, service, files, env }) =>
    workspace.own(
      new Instances({
        name,
        service,
        files,
        dir,
        buildDir,
        count: INSTANCES_PER_LANE,
        env: { ...common, ...env },
      }),
    ),
  );
  // Lane by lane: on a small machine, instances that all start together would miss their first connection.
  for (const each of instances) await each.start();
  await allFinished(instances.map((each) => each.settled()));
  return { redis, stateProxy, brokerProxy, brokerUrl: broker.url, instances };
}

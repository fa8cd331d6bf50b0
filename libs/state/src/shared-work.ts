import { hash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import leaseCommitLua from './lua/lease-commit.lua?raw';
import leaseTakeLua from './lua/lease-take.lua?raw';
import { Script } from './script.js';
import type { State } from './state.js';

const takeLease = new Script(leaseTakeLua);
const commitLease = new Script(leaseCommitLua);

/** Renewed while the work runs, so it only bounds the wait after a crash. It runs on Redis's clock. */
const LEASE_MS = 6000;
const POLL_MS = 25;

/** Work that is done once across the fleet: one caller takes a lease, and the rest wait for its result. */
export class SharedWork<Result> {
  private readonly running = new Map<string, Promise<Result>>();

  /** `name` names the keys in Redis. Results are JSON, and are kept for `keepMs`. */
  constructor(
    private readonly state: State,
    private readonly name: string,
    private readonly keepMs: number,
  ) {}

  /** A failure is not stored: the next caller tries again. */
  resultOf(key: string, work: () => Promise<Result>): Promise<Result> {
    let result = this.running.get(key);
    if (!result) {
      result = this.obtain(key, work).finally(() => this.running.delete(key));
      this.running.set(key, result);
    }
    return result;
  }

  private async obtain(key: string, work: () => Promise<Result>): Promise<Result> {
    const prefix = this.state.prefix(`${this.name}:${hash('sha256', key, 'base64url')}`);
    const keys = [`${prefix}:lease`, `${prefix}:result`];
    const token = randomUUID();
    const take = (): Promise<unknown> => this.state.run(takeLease, keys, [token, LEASE_MS]);
    for (;;) {
      const taken = await take();
      if (typeof taken === 'string') return JSON.parse(taken) as Result;
      if (taken === 0) {
        await sleep(POLL_MS);
        continue;
      }
      const renewing = setInterval(() => void take().catch(() => undefined), LEASE_MS / 4);
      let result: Result;
      try {
        result = await work().finally(() => clearInterval(renewing));
      } catch (error) {
        await this.state.run(commitLease, keys, [token]).catch(() => undefined);
        throw error;
      }
      if (await this.state.run(commitLease, keys, [token, JSON.stringify(result), Math.max(1, this.keepMs)]))
        return result;
    }
  }
}

import type { Environment } from '@matchday/core';
import { joinService } from '../../apps/join/src/join.module.js';
import { T0_MS } from './clock.js';
import { TestService, type TestServiceOptions } from './service.js';

export const MEMBERS_URI = 'gs://matchday/members.txt';
export const MEMBERS_HEADER = 'member_id|first_name|last_name|parking_benefits|tier';
export const MEMBERS_FILE = `${MEMBERS_HEADER}\nA|Ada|Okafor|true|gold\nB|Bruno|Weiß|false|basic\n`;

export function startJoin(env: Environment, options: Partial<TestServiceOptions> = {}): Promise<TestService> {
  return TestService.start(joinService, {
    files: options.sibling ? {} : { [MEMBERS_URI]: MEMBERS_FILE },
    ...options,
    env,
  });
}

/**
 * One row of a timeline: the clock in seconds after T0, what arrives then, and all that must come out.
 * `p1 A @5` is parking p1 of member A, published at second 5 (by default, now); `c1 …` is a check-in.
 */
export type Step = [atSeconds: number, arrives: string, ...outputs: string[]];

export async function send(service: TestService, record: string): Promise<number> {
  const [transaction_id = '', member_id, at] = record.split(' ');
  const publishTimeMs = at ? T0_MS + Math.round(Number(at.slice(1)) * 1000) : service.clock.nowMs();
  return service.push(
    transaction_id.startsWith('p') ? 'parking' : 'checkin',
    { transaction_id, member_id },
    { publishTimeMs },
  );
}

/** The new outputs, in short: `offer A 0-30 p1 c1`, `arrival#1 A 0-30 p1 c1,c2`, `too_late p1`. */
export async function takeOutputs(service: TestService): Promise<string[]> {
  const seconds = (time: string): number => (Date.parse(time) - T0_MS) / 1000;
  const ids = (records: unknown): string =>
    ([records].flat() as { transaction_id: string }[]).map((each) => each.transaction_id).join();
  const joined = [...(await service.take('offers')), ...(await service.take('arrivals'))].map((each) => {
    const kind = 'revision' in each ? `arrival#${each.revision}` : 'offer';
    return `${kind} ${each.member_id} ${seconds(each.window.start)}-${seconds(each.window.end)} ${ids(each.parking)} ${ids(each.checkin)}`;
  });
  const rejected = (await service.take('rejected')).map(
    ({ reason, message }) => `${reason} ${ids(JSON.parse(message ?? ''))}`,
  );
  return [...joined, ...rejected].sort();
}

/** Plays the arrivals of a timeline, and gives it back with what really came out. */
export async function play(service: TestService, timeline: Step[]): Promise<Step[]> {
  const played: Step[] = [];
  for (const [atSeconds, arrives] of timeline) {
    await service.advanceTo(atSeconds);
    const status = arrives ? await send(service, arrives) : 204;
    played.push([
      atSeconds,
      arrives,
      ...(status === 204 ? [] : [`HTTP ${status}`]),
      ...(await takeOutputs(service)),
    ]);
  }
  return played;
}

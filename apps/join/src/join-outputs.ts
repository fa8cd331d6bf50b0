import { quotingOutput, stableId, type Output } from '@matchday/contracts';
import type { Joined, Pair, ResultContext, StepContext } from '@matchday/pipeline';
import { formatWindow } from '@matchday/state';
import { memberOf, sentOf, type Pass } from './passes.js';

type Visit = Pick<Joined<Pass, Pass>, 'key' | 'revision' | 'left' | 'right'>;
type Context = Pick<StepContext, 'result'>;

/** A member's first pair in a window. */
export function toOffer({ key, left, right }: Omit<Pair<Pass, Pass>, 'window'>, { result }: Context): Output {
  const quoted = { member: memberOf(result!.latest as Pass), parking: sentOf(left), checkin: sentOf(right) };
  return quotingOutput(
    'offers',
    { id: idOf('offers', key, result!, 0), member_id: key, window: formatWindow(result!) },
    quoted,
  );
}

/** The whole group, at each close, with the member's details as of its last record. */
export function toArrival({ key, revision, left, right }: Visit, { result }: Context): Output {
  const id = idOf('arrivals', key, result!, revision);
  const quoted = { member: memberOf(result!.latest as Pass), parking: listOf(left), checkin: listOf(right) };
  return quotingOutput('arrivals', { id, member_id: key, window: formatWindow(result!), revision }, quoted);
}

function idOf(topic: string, key: string, { startMs, endMs, span }: ResultContext, revision: number): string {
  return stableId(topic, key, startMs, endMs, span, revision);
}

function listOf(passes: Pass[]): string {
  return `[${passes.map(sentOf).join()}]`;
}

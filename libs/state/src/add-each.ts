import { combineOutcomes, rejectAll, type Outcome, type Received, type Rejection } from '@matchday/pubsub';
import type { Timed } from './timed-records.js';

/** Adds what `prepare` makes of each record. If it throws `BadInput`, that record alone is rejected. */
export async function addEach<R extends Received>(
  operator: { add(items: Timed[]): Promise<Outcome> },
  records: R[],
  prepare: (record: R) => Timed,
): Promise<Outcome> {
  const items: Timed[] = [];
  const rejected: Rejection[] = [];
  for (const record of records) {
    try {
      items.push(prepare(record));
    } catch (error) {
      rejected.push(...rejectAll([record], error));
    }
  }
  return combineOutcomes([await operator.add(items), { rejected }]);
}

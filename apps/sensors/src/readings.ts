import { BadInput } from '@matchday/contracts';
import type { Received } from '@matchday/pubsub';
import type { Timed } from '@matchday/state';

/** The input topics. A reading's topic is its metric. */
export const METRICS = ['temperature', 'vibration'] as const;
export type Metric = (typeof METRICS)[number];

/** Small enough that no sum of values, or of their squares, can overflow. */
const MAX_MAGNITUDE = 1e100;

/** What the fold gets, as JSON. */
export type Payload = [value: number, eventTimeMs: number, eventId: string | null];

export function keyedReading(record: Received<Metric>): Timed {
  const { source_id, event_id, event_time, metric, value } = record.value;
  const named = METRICS.find((name) => name === metric?.toLowerCase());
  if (named && named !== record.topic) {
    throw new BadInput(
      'malformed',
      `metric: a ${named} reading does not belong on the topic ${record.topic}`,
    );
  }
  if (Math.abs(value) > MAX_MAGNITUDE) {
    throw new BadInput('too_large', `value: must be between -${MAX_MAGNITUDE} and ${MAX_MAGNITUDE}`);
  }
  const payload: Payload = [value, event_time, event_id];
  return { record, key: source_id, id: event_id, payload: JSON.stringify(payload) };
}

import { formatTime, output, stableId, type Message, type Output } from '@matchday/contracts';
import type { Pane, Window } from '@matchday/state';
import { METRICS, type Metric, type Payload } from './readings.js';

/** What summaries.lua gives for each new reading. `average` is false unless the reading is an outlier. */
type NewReading = [metric: Metric, identity: string, payload: string, average: string | false];

/** Numbers that could need over 14 digits come as text. */
interface Side extends Record<'sum' | 'min' | 'max' | 'firstMs' | 'lastMs', string> {
  isChanged: boolean;
  revision: number;
  count: number;
}

/** What it gives at each close. */
interface ClosedPeriod {
  sides: Partial<Record<Metric, Side>>;
  periodRevision: number;
}

export type SensorValue = NewReading | ClosedPeriod;

export function sensorOutputs({ key, window, value }: Pane<SensorValue>): Output[] {
  return Array.isArray(value) ? readingAndOutlier(key, value) : summariesAndPeriod(key, window, value);
}

function readingAndOutlier(
  source_id: string,
  [metric, identity, payload, averageText]: NewReading,
): Output[] {
  const [value, eventTimeMs, event_id] = JSON.parse(payload) as Payload;
  // The ids cover the content: an event id that returns after it has been forgotten may bring another value.
  const id = stableId('sensor-readings', source_id, metric, identity, payload);
  const reading = { id, source_id, event_id, event_time: formatTime(eventTimeMs), metric, value };
  const outputs = [output('sensor-readings', reading)];
  if (averageText !== false) {
    const average = Number(averageText);
    const outlier = { id: stableId('outliers', id, average), average, difference: value - average };
    outputs.push(output('outliers', { ...reading, ...outlier }));
  }
  return outputs;
}

function summariesAndPeriod(source_id: string, window: Window, closed: ClosedPeriod): Output[] {
  const outputs: Output[] = [];
  const [temperature, vibration] = METRICS.map((metric) => {
    const side = closed.sides[metric];
    if (!side) return undefined;
    const summary = summaryOf(source_id, metric, window, side);
    if (side.isChanged) outputs.push(output('sensor-summaries', summary));
    return summary;
  });
  if (temperature && vibration) {
    const revision = closed.periodRevision;
    const id = stableId('sensor-periods', source_id, window.startMs, window.endMs, revision);
    const { period_start } = temperature;
    outputs.push(output('sensor-periods', { id, source_id, period_start, revision, temperature, vibration }));
  }
  return outputs;
}

function summaryOf(
  source_id: string,
  metric: Metric,
  window: Window,
  side: Side,
): Message<'sensor-summaries'> {
  const { revision, count } = side;
  const [min, max] = [Number(side.min), Number(side.max)];
  return {
    id: stableId('sensor-summaries', source_id, metric, window.startMs, window.endMs, revision),
    source_id,
    metric,
    period_start: formatTime(window.startMs),
    revision,
    count,
    min,
    // Rounding can carry the quotient past a bound: (0.1 + 0.1 + 0.1) / 3 is over 0.1.
    avg: Math.min(max, Math.max(min, Number(side.sum) / count)),
    max,
    min_event_time: formatTime(Number(side.firstMs)),
    max_event_time: formatTime(Number(side.lastMs)),
  };
}

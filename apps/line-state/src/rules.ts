import {
  formatTime,
  output,
  stableId,
  type AreaStatus,
  type Message,
  type Output,
} from '@matchday/contracts';
import { toMs } from '@matchday/core';
import { identityOf, type Received } from '@matchday/pubsub';
import type { CellChange } from '@matchday/state';
import { waitOf, type Area, type Sighting } from '@matchday/venue';

/** An area's cell. It is stored as JSON, so its fields are part of the state's format. */
export interface Line extends Sighting {
  observationId: string;
  isAlerting: boolean;
  /** While alerting: since when every observation has been at or under `clear_at`. */
  shortSinceMs?: number;
}

/** The newest observation wins. It raises an alert at once, but clears one only after the line has stayed short. */
export function observe(
  line: Line | undefined,
  observation: Message<'observations'>,
  area: Area,
): CellChange<Line> {
  const { id: observationId, people, observed_at } = observation;
  const observedAtMs = Date.parse(observed_at);
  // The id breaks a tie, so that the order of arrival never decides.
  const isNewest =
    !line ||
    observedAtMs > line.observedAtMs ||
    (observedAtMs === line.observedAtMs && observationId > line.observationId);
  if (!isNewest) return {};

  const wasAlerting = line?.isAlerting ?? false;
  const shortSinceMs =
    wasAlerting && people <= area.clear_at ? (line?.shortSinceMs ?? observedAtMs) : undefined;
  const hasStayedShort =
    shortSinceMs !== undefined && observedAtMs - shortSinceMs >= toMs(area.clear_after_seconds);
  const isAlerting = wasAlerting ? !hasStayedShort : people >= area.alert_at;
  const cell: Line = {
    people,
    observedAtMs,
    observationId,
    isAlerting,
    shortSinceMs: isAlerting ? shortSinceMs : undefined,
  };
  if (isAlerting === wasAlerting) return { cell };

  const state = isAlerting ? 'raised' : 'cleared';
  const id = stableId('alerts', area.id, observationId, observedAtMs, state);
  const { wait_seconds } = waitOf(area, people);
  return {
    cell,
    outputs: [output('alerts', { id, area: area.id, state, people, wait_seconds, observed_at })],
  };
}

export function answer(check: Received<'area-check'>, status: AreaStatus): Output {
  const { transaction_id } = check.value;
  const fields = { transaction_id, ...status, checked_at: formatTime(check.timeMs) };
  // The id covers the answer: a check that returns after it has been forgotten must not reuse an id for a new one.
  const id = stableId('line-status', identityOf(check, transaction_id), JSON.stringify(fields));
  return output('line-status', { id, ...fields });
}

import { formatTime, output, stableId, type Message } from '@matchday/contracts';
import type { Area } from '@matchday/venue';
import { statusOf, type AreaState, type Context } from './area-state.js';
import type { LineSettings } from './settings.js';

export function answer(
  state: AreaState | undefined,
  { transaction_id }: Message<'area-check'>,
  area: Area,
  context: Context,
  settings: LineSettings,
): AreaState | undefined {
  const status = statusOf(state, area, context.nowMs, settings);
  const fields = { transaction_id, ...status, checked_at: formatTime(context.timeMs) };
  // The id covers the answer: a check that returns after it has been forgotten must not reuse an id for a new one.
  // A configured wait is left out of it, so that ids stay as the first release made them.
  const covered = { ...fields, wait_source: status.wait_source === 'measured' || undefined };
  const id = stableId('line-status', context.identity, JSON.stringify(covered));
  context.emit(output('line-status', { id, ...fields }));
  return state;
}

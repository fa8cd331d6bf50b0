import { quotingOutput, stableId, type Output } from '@matchday/contracts';
import { formatWindow, type Joined } from '@matchday/state';

/** A member's first pair in a window is the offer; the whole group, at each close, is the arrival. */
export function offerOrArrival({
  key,
  window,
  span,
  revision,
  context: member,
  left,
  right,
}: Joined): Output[] {
  const topic = revision === 0 ? 'offers' : 'arrivals';
  const id = stableId(topic, key, window.startMs, window.endMs, span, revision);
  const fields = { id, member_id: key, window: formatWindow(window) };
  return [
    topic === 'offers'
      ? quotingOutput(topic, fields, { member, parking: left[0]!, checkin: right[0]! })
      : quotingOutput(
          topic,
          { ...fields, revision },
          { member, parking: `[${left.join()}]`, checkin: `[${right.join()}]` },
        ),
  ];
}

import type { StepContext } from '../words/context.js';
import type { Origin } from './origin.js';

/** An origin's context with more fields. Its functions are its own, so that they can be taken out of it. */
export function contextOf<More extends object>(origin: Origin, more: More): StepContext & More {
  const { topic, identity, timeMs, place, raw, result } = origin;
  return {
    topic,
    identity,
    timeMs,
    place,
    raw,
    result,
    read: (input) => origin.read(input),
    use: (resource) => origin.use(resource),
    ...more,
  };
}

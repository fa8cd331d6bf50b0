import { MAX_PEOPLE_IN_FRAME } from './frames.js';
import type { Actor, Cast, MatchEvent } from './moment.js';
import type { Random } from './random.js';

/** Different pictures of one count. With the count's own limit, this bounds what the bucket can hold. */
export const TAKES = 3;
const CHECK_EVERY_SECONDS = 3;
const PHOTO_EVERY_SECONDS = 30;

/** Lines grow and shrink with the phase. The cameras take turns, one frame a second, and fans ask about the lines. */
export function lines({ areas }: Cast, random: Random): Actor {
  const queues = areas.map((area) => ({ ...area, popularity: random.between(0.55, 1.2), people: 0 }));

  return ({ second, phase, newId }) => {
    const queue = queues[second % queues.length]!;
    const usual =
      MAX_PEOPLE_IN_FRAME * queue.popularity * phase.crowding[queue.isEntrance ? 'entrance' : 'other'];
    const people = Math.round(queue.people + 0.6 * (usual - queue.people) + random.between(-1.2, 1.2));
    queue.people = Math.min(Math.max(people, 0), MAX_PEOPLE_IN_FRAME);

    const frame = { area: queue.name, people: queue.people, take: random.whole(1, TAKES) };
    const events: MatchEvent[] = [{ topic: 'line', frame }];
    if (second % PHOTO_EVERY_SECONDS === 10) events.push({ topic: 'images', frame });
    if (second % CHECK_EVERY_SECONDS === 2) {
      const filmed = queues.slice(0, second - 1);
      events.push({
        topic: 'area-check',
        record: { transaction_id: newId(), area: random.pick(filmed).name },
      });
    }
    return events;
  };
}

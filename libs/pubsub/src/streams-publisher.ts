import type { Cluster, Redis } from 'ioredis';
import { attributesOf, Publisher, type Outgoing, type TopicIds } from './publisher.js';

/** A topic of the local relay. An entry has `data` and `attributes` (JSON); its id holds the publish time. */
export function streamKey(topicId: string): string {
  return `matchday:bus:${topicId}`;
}

export class StreamsPublisher extends Publisher {
  constructor(
    topicIds: TopicIds,
    private readonly connection: { use<T>(commands: (redis: Redis | Cluster) => Promise<T>): Promise<T> },
  ) {
    super(topicIds);
  }

  send(topicId: string, messages: Omit<Outgoing, 'topic'>[]): Promise<unknown> {
    const key = streamKey(topicId);
    return this.connection.use((redis) =>
      Promise.all(
        messages.map((message) =>
          redis.xadd(key, '*', 'data', message.data, 'attributes', JSON.stringify(attributesOf(message))),
        ),
      ),
    );
  }
}

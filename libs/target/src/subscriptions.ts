// The subscriptions of a local fleet, the same on Redis Streams and on the emulator.
import {
  DEAD_LETTER_TOPIC_ID,
  KEEPING_SUBSCRIPTIONS,
  OUTPUT_TOPICS,
  SERVICE_NAMES,
  subscriptionId,
  topicsReadBy,
  type OutputTopic,
  type ServiceName,
  type TopicName,
} from '@matchday/contracts';
import type { TopicIds } from '@matchday/pubsub';
import type { Subscription } from './bus.js';

export interface PushSubscription extends Subscription {
  service: ServiceName;
  topic: TopicName;
  ackDeadlineSeconds: number;
}

export function pushSubscriptions(topicIds: TopicIds): PushSubscription[] {
  return SERVICE_NAMES.flatMap((service) =>
    topicsReadBy(service).map((topic) => ({
      id: subscriptionId(service, topic),
      topicId: topicIds[topic],
      service,
      topic,
      // A video takes minutes, and a picture may wait behind one.
      ackDeadlineSeconds: service === 'inference' ? 600 : 60,
    })),
  );
}

export function warehouseSubscriptions(topicIds: TopicIds): (Subscription & { topic: OutputTopic })[] {
  return OUTPUT_TOPICS.map((topic) => ({
    id: `matchday-warehouse-${topic}`,
    topicId: topicIds[topic],
    topic,
  }));
}

export function keepingSubscriptions(
  topicIds: TopicIds,
): Record<keyof typeof KEEPING_SUBSCRIPTIONS, Subscription> {
  return {
    rejected: { id: KEEPING_SUBSCRIPTIONS.rejected, topicId: topicIds.rejected },
    deadLetters: { id: KEEPING_SUBSCRIPTIONS.deadLetters, topicId: DEAD_LETTER_TOPIC_ID },
  };
}

export function allSubscriptions(topicIds: TopicIds): Subscription[] {
  return [
    ...pushSubscriptions(topicIds),
    ...warehouseSubscriptions(topicIds),
    ...Object.values(keepingSubscriptions(topicIds)),
  ];
}

/** The attributes that Pub/Sub adds to a dead letter. The relay adds the same. */
export const DEAD_LETTER_ATTRIBUTES = {
  subscription: 'CloudPubSubDeadLetterSourceSubscription',
  project: 'CloudPubSubDeadLetterSourceSubscriptionProject',
  attempts: 'CloudPubSubDeadLetterSourceDeliveryCount',
  publishTime: 'CloudPubSubDeadLetterSourceTopicPublishTime',
} as const;

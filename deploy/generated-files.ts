// What Terraform is told about libs/contracts and libs/warehouse.
import {
  DEAD_LETTER_TOPIC_ID,
  KEEPING_SUBSCRIPTIONS,
  SERVICE_NAMES,
  SERVICES,
  TOPIC_NAMES,
  TOPICS,
  topicSetting,
} from '@matchday/contracts';
import { readTopicIds } from '@matchday/pubsub';
import { bigQueryTables, bigQueryViews, WAREHOUSE_FORMAT } from '@matchday/warehouse';
import { pushSubscriptions, warehouseSubscriptions } from '@matchday/target';

const topicIds = readTopicIds({});

function keyed<T>(items: readonly T[], entry: (item: T) => [string, object]): Record<string, object> {
  return Object.fromEntries(items.map(entry));
}

function topology(): object {
  return {
    services: keyed(SERVICE_NAMES, (name) => [
      name,
      { optional: SERVICES[name].optional, ticks: SERVICES[name].ticks },
    ]),
    topics: keyed(TOPIC_NAMES, (name) => [
      name,
      {
        id: topicIds[name],
        setting: topicSetting(name),
        kind: TOPICS[name].kind,
        writers: TOPICS[name].writers,
      },
    ]),
    push_subscriptions: keyed(pushSubscriptions(topicIds), ({ id, service, topic, ackDeadlineSeconds }) => [
      id,
      { service, topic, ack_deadline_seconds: ackDeadlineSeconds },
    ]),
    dead_letter_topic: DEAD_LETTER_TOPIC_ID,
    keeping_subscriptions: KEEPING_SUBSCRIPTIONS,
  };
}

function warehouse(): object {
  return {
    format: WAREHOUSE_FORMAT,
    tables: keyed(bigQueryTables(), ({ name, topic, transform, ...table }) => [
      name,
      {
        topic,
        subscription: warehouseSubscriptions(topicIds).find((each) => each.topic === topic)?.id,
        description: table.description,
        partition_field: table.partitionField,
        clustering: table.clustering,
        write_metadata: table.writeMetadata,
        transforms: transform ? [{ function_name: transform.functionName, code: transform.code }] : [],
        schema: table.schema,
      },
    ]),
    views: keyed(bigQueryViews('{dataset}'), ({ name, level, description, sql }) => [
      name,
      { level, description, sql },
    ]),
  };
}

/** Each file's content, by its path in the checkout. */
export function generatedFiles(): Record<string, object> {
  return { 'deploy/terraform/topology.json': topology(), 'deploy/terraform/warehouse.json': warehouse() };
}

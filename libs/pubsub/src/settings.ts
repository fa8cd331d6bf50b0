import { defaultTopicId, TOPIC_NAMES, topicSetting } from '@matchday/contracts';
import { readSettings, setting, type Environment } from '@matchday/core';
import type { TopicIds } from './publisher.js';

const TOPIC_ID = /^(projects\/[^/\s]+\/topics\/)?(?!goog)[A-Za-z][\w.~+%-]{2,254}$/;

export const pubsubSettings = {
  GOOGLE_CLOUD_PROJECT: setting.text('matchday-local', 'a project id', /^[a-z0-9][a-z0-9.:-]*$/),
  TRANSPORT: setting.choice(['pubsub', 'redis'], 'pubsub'),
  BUS_REDIS_URL: setting.url(undefined, ['redis', 'rediss']),
  PUBSUB_EMULATOR_HOST: setting.text(undefined, 'a host and a port, such as 127.0.0.1:8085', /^\S+:\d+$/),
  TIME_SOURCE: setting.text(
    'publish',
    'publish, payload or attribute:<name>',
    /^(publish|payload|attribute:\S+)$/,
  ),
  PUSH_AUTH: setting.choice(['oidc', 'iam', 'off'], undefined),
  PUSH_AUDIENCE: setting.list([], 'audiences', /^\S+$/),
  PUSH_SERVICE_ACCOUNTS: setting.list([], 'e-mail addresses', /^\S+@\S+$/),
  PUSH_JWKS_URL: setting.url('https://www.googleapis.com/oauth2/v3/certs', ['https', 'http']),
};

/** The ids of Matchday's own topics, and of any `others`. */
export function readTopicIds(environment: Environment, others: readonly string[] = []): TopicIds {
  const names = [...TOPIC_NAMES, ...others];
  const takes = 'a Pub/Sub topic id, or projects/<project>/topics/<id>';
  const shape = Object.fromEntries(
    names.map((name) => [topicSetting(name), setting.text(defaultTopicId(name), takes, TOPIC_ID)]),
  );
  const values = readSettings(shape, environment);
  return Object.fromEntries(names.map((name) => [name, values[topicSetting(name)]])) as TopicIds;
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { OUTPUT_TOPICS, SERVICE_NAMES, SERVICES, TOPIC_NAMES, topicsWrittenBy } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import { createTokenVerifier, readTopicIds } from '@matchday/pubsub';
import { ServiceSettings } from '@matchday/service';
import { bigQueryTables, bigQueryViews } from '@matchday/warehouse';
import { checkSubscriptions } from '@matchday/deploy';
import { ConsoleSettings } from '../../apps/console/src/settings.js';
import { InferenceSettings } from '../../apps/inference/src/settings.js';
import { providerTypesFolder } from './checkers.js';
import {
  attributesRead,
  dryApply,
  parseTerraform,
  PROJECT_NUMBER,
  terraform,
  TERRAFORM_FOLDER,
} from './dry-terraform.js';
import { ResourceSchema } from './provider-schema.js';

const REQUIRED = { project: 'my-venue', image_tag: 'v1' };
const CHANGED = {
  ...REQUIRED,
  region: 'europe-west4',
  leave_out: ['sensors'],
  existing_topics: { parking: 'lot-entries', uploads: 'projects/media/topics/clips' },
  settings: { WINDOW_SECONDS: '10', MEMBERS_URI: 'gs://ours/crm/members.csv' },
  secret_settings: { rides: { ROUTES_API_KEY: 'routes-key' } },
  sizes: { join: { memory_gib: 2 } },
  model_handler: 'vertex',
  bucket: 'ours',
  camera_buckets: ['cameras'],
  console_users: ['group:staff@example.com'],
  public_sign: true,
  warehouse: false,
};
const PUBSUB_AGENT = `serviceAccount:service-${PROJECT_NUMBER}@gcp-sa-pubsub.iam.gserviceaccount.com`;

let files, typesFolder, standard, changed, smallest;
beforeAll(async () => {
  [files, typesFolder] = await Promise.all([parseTerraform(), providerTypesFolder()]);
  [standard, changed, smallest] = await Promise.all(
    [REQUIRED, CHANGED, { ...REQUIRED, leave_out: ['console', 'rides', 'sensors'], warehouse: false }].map(
      (variables) => dryApply(files, variables),
    ),
  );
});

const all = ({ resources }, type) =>
  resources.filter((each) => each.type === type).map(({ values }) => values);
const services = (plan) => all(plan, 'google_cloud_run_v2_service');
const service = (plan, name) => services(plan).find((each) => each.name === `matchday-${name}`);
const container = ({ template }) => template[0].containers[0];
const envOf = (each) => Object.fromEntries(container(each).env.map(({ name, value }) => [name, value]));
const account = (name) => `serviceAccount:matchday-${name}@my-venue.iam.gserviceaccount.com`;
const grants = ({ resources }) =>
  resources.filter(({ type }) => type.endsWith('_iam_member')).map(({ values }) => values);

/** A member's rights, as "role on what". */
const rightsOf = (plan, member) =>
  grants(plan)
    .filter((grant) => grant.member === member)
    .map(({ role, condition, ...on }) => {
      const what =
        on.topic ??
        on.bucket ??
        on.secret_id ??
        on.subscription ??
        on.name ??
        on.service_account_id ??
        on.dataset_id ??
        on.project;
      const prefix = /objects\/(.*)"/.exec(condition?.[0]?.expression)?.[1];
      return `${role.replace('roles/', '')} ${what.split('/').at(-1)}${prefix ? `/${prefix}` : ''}`;
    })
    .sort();

describe("against the provider's schema", () => {
  const schemas = new Map();
  const schemaOf = (type) =>
    schemas.get(type) ?? schemas.set(type, new ResourceSchema(typesFolder, type)).get(type);

  it('asks for the version that the schema is of', () => {
    const { name, version } = JSON.parse(readFileSync(join(typesFolder, 'package.json'), 'utf8')).cdktf
      .provider;
    const main = files.get('main.tf');
    expect(main.terraform[0].required_providers[0].google).toEqual({
      source: name.replace('registry.terraform.io/', ''),
      version: `~> ${version}`,
    });
    expect([...schemaOf('provider').faults(main.provider.google[0])]).toEqual([]);
  });

  it('gives every resource known arguments of the right types, and all that it needs', () => {
    const resources = [...standard.resources, ...changed.resources];
    expect([...new Set(resources.flatMap(({ type, values }) => [...schemaOf(type).faults(values)]))]).toEqual(
      [],
    );
    const declared = [...files.values()]
      .flatMap(({ resource = {} }) => Object.entries(resource))
      .flatMap(([type, blocks]) =>
        type === 'terraform_data' ? [] : Object.keys(blocks).map((name) => `${type}.${name}`),
      );
    expect(resources.map(({ type, name }) => `${type}.${name}`)).toEqual(expect.arrayContaining(declared));
  });

  it('reads only attributes that exist', () => {
    const read = attributesRead(files);
    expect(read).toContainEqual(['google_redis_instance', 'server_ca_certs']);
    expect(read.filter(([type, attribute]) => !schemaOf(type).exports(attribute))).toEqual([]);
  });

  it('would notice a mistake', () => {
    const wrong = { name: 'a', memory_size: 1, auth_enabled: 'yes', tier: 'GOLD', persistence_config: {} };
    expect([...schemaOf('google_redis_instance').faults(wrong)]).toEqual([
      'google_redis_instance needs memorySizeGb',
      'google_redis_instance has no memory_size',
      'google_redis_instance.auth_enabled must be boolean, not string',
      'google_redis_instance.tier must be one of BASIC, STANDARD_HA',
      'google_redis_instance.persistence_config must be a block',
    ]);
    expect(schemaOf('google_redis_instance').exports('hostname')).toBe(false);
  });

  it('is formatted', async () => {
    expect(await terraform(TERRAFORM_FOLDER, ['fmt', '-check', '-diff'])).toBe('');
  });
});

describe('with no variable set', () => {
  it('runs every service with its own account, billed by request and down to zero', () => {
    const names = [...SERVICE_NAMES, 'console-page'].map((name) => `matchday-${name}`);
    expect(
      services(standard)
        .map(({ name }) => name)
        .sort(),
    ).toEqual(names.sort());
    for (const each of services(standard)) {
      const [{ service_account, scaling, vpc_access }] = each.template;
      expect(service_account).toBe(`${each.name}@my-venue.iam.gserviceaccount.com`);
      expect(scaling[0].min_instance_count).toBe(0);
      expect(vpc_access[0].network_interfaces[0].subnetwork).toBe('matchday-services');
      expect(container(each).resources[0].cpu_idle).toBe(true);
      expect(each.iap_enabled).toBe(each.name === 'matchday-console-page');
    }
    expect(container(service(standard, 'line-state'))).toMatchObject({
      image: 'us-central1-docker.pkg.dev/my-venue/matchday/service:v1',
      command: ['node', 'dist/line-state.js'],
    });
    const inference = service(standard, 'inference');
    expect(container(inference).image).toMatch(/\/inference:v1$/);
    expect(inference.template[0].max_instance_request_concurrency).toBeLessThanOrEqual(
      new InferenceSettings(envOf(inference)).MODEL_QUEUE_LIMIT,
    );
  });

  it('gives each service settings that it takes, and the password only as a secret', () => {
    for (const each of [...services(standard), ...services(changed)]) {
      const env = envOf(each);
      const settings = new ServiceSettings(env);
      expect(settings.REDIS_URL).toBe('rediss://redis.invalid:6378');
      const { CONSOLE_ROLE } = new ConsoleSettings(env);
      if (!['page', 'sign'].includes(CONSOLE_ROLE))
        expect(createTokenVerifier(settings, true, new Clock())).toBeDefined();
      expect(container(each).env.find(({ name }) => name === 'REDIS_PASSWORD').value_source).toEqual([
        { secret_key_ref: [{ secret: 'matchday-redis-password', version: '1' }] },
      ]);
      expect(JSON.stringify(each)).not.toContain('the-redis-password');
    }
    expect([...new ConsoleSettings(envOf(service(standard, 'console-page'))).SERVICE_URLS.keys()]).toEqual(
      SERVICE_NAMES.toSorted(),
    );
  });

  it('keeps Redis from evicting, and private', () => {
    expect(all(standard, 'google_redis_instance')).toMatchObject([
      {
        redis_configs: { 'maxmemory-policy': 'noeviction' },
        auth_enabled: true,
        transit_encryption_mode: 'SERVER_AUTHENTICATION',
        persistence_config: [{ persistence_mode: 'RDB' }],
      },
    ]);
  });

  it('makes the topics of the contracts, and subscriptions that satisfy the doctor', () => {
    const topicIds = readTopicIds({});
    expect(
      all(standard, 'google_pubsub_topic')
        .map(({ name }) => name)
        .sort(),
    ).toEqual([...Object.values(topicIds), 'matchday-dead-letters'].sort());
    const subscriptions = all(standard, 'google_pubsub_subscription');
    const actuals = subscriptions.map((each) => [
      each.name,
      {
        topic: each.topic,
        ackDeadlineSeconds: each.ack_deadline_seconds,
        pushConfig: {
          pushEndpoint: each.push_config?.[0].push_endpoint,
          oidcToken: each.push_config?.[0].oidc_token[0],
        },
        deadLetterPolicy: { deadLetterTopic: each.dead_letter_policy?.[0].dead_letter_topic },
        expirationPolicy: each.expiration_policy?.[0].ttl === '' ? {} : { ttl: { seconds: 1 } },
      },
    ]);
    const broker = { isCloud: true, topicPath: (id) => `projects/my-venue/topics/${id}` };
    const { findings, urls } = checkSubscriptions({ topicIds }, new Map(actuals), broker);
    expect(findings).toEqual([
      { part: 'subscriptions', state: 'ok', detail: `all ${subscriptions.length} are as they should be` },
    ]);
    expect(standard.outputs.urls).toMatchObject(urls);
  });

  it('signs each push and tick as the service expects, and lets the signer in', () => {
    const calls = [
      ...all(standard, 'google_pubsub_subscription').flatMap(({ push_config = [] }) => push_config),
      ...all(standard, 'google_cloud_scheduler_job').flatMap(({ http_target }) => http_target),
    ];
    for (const { push_endpoint, uri = push_endpoint, oidc_token } of calls) {
      const [{ audience, service_account_email }] = oidc_token;
      const called = services(standard).find((each) => envOf(each).PUSH_AUDIENCE === audience);
      expect(new URL(uri).origin).toBe(`https://${called.name}-${PROJECT_NUMBER}.us-central1.run.app`);
      expect(envOf(called).PUSH_SERVICE_ACCOUNTS.split(',')).toContain(service_account_email);
      expect(rightsOf(standard, `serviceAccount:${service_account_email}`)).toContain(
        `run.invoker ${called.name}`,
      );
    }
    expect(calls.filter(({ uri }) => uri?.endsWith('/tick'))).toHaveLength(
      SERVICE_NAMES.filter((name) => SERVICES[name].ticks).length,
    );
  });

  it('lets Pub/Sub sign, fill the warehouse and move every dead letter', () => {
    const lettered = all(standard, 'google_pubsub_subscription').filter(
      ({ name }) => !name.endsWith('-kept'),
    );
    expect(lettered.filter((each) => !each.dead_letter_policy || !each.retry_policy)).toEqual([]);
    expect(rightsOf(standard, PUBSUB_AGENT)).toEqual(
      [
        'bigquery.dataEditor matchday',
        'iam.serviceAccountTokenCreator matchday-push@my-venue.iam.gserviceaccount.com',
        'pubsub.publisher matchday-dead-letters',
        ...lettered.map(({ name }) => `pubsub.subscriber ${name}`),
      ].sort(),
    );
  });

  it.each([
    ['join', ['storage.objectViewer my-venue-matchday/members.txt']],
    ['line-state', ['storage.objectViewer my-venue-matchday/venue.json']],
    [
      'inference',
      [
        'storage.objectViewer my-venue-matchday',
        'storage.objectUser my-venue-matchday/results/',
        'storage.objectUser my-venue-matchday/video-parts/',
      ],
    ],
    ['rides', []],
    ['sensors', []],
    ['console', []],
  ])('gives %s only the rights that it uses', (name, own) => {
    expect(rightsOf(standard, account(name))).toEqual(
      [
        ...own,
        ...topicsWrittenBy(name).map((topic) => `pubsub.publisher matchday-${topic}`),
        'secretmanager.secretAccessor matchday-redis-password',
        'storage.objectUser my-venue-matchday/rejected/',
      ].sort(),
    );
  });

  it('opens nothing to the public', () => {
    expect(grants(standard).filter(({ member }) => !member.startsWith('serviceAccount:'))).toEqual([]);
    for (const bucket of all(standard, 'google_storage_bucket'))
      expect(bucket.public_access_prevention).toBe('enforced');
  });

  it('keeps every output in a partitioned table, under every view', () => {
    const tables = all(standard, 'google_bigquery_table');
    const written = all(standard, 'google_pubsub_subscription').filter((each) => each.bigquery_config);
    expect(written).toHaveLength(OUTPUT_TOPICS.length);
    for (const { topic, name, schema, partitionField, transform } of bigQueryTables()) {
      const table = tables.find(({ table_id }) => table_id === name);
      expect(JSON.parse(table.schema)).toEqual(schema);
      expect(table).toMatchObject({
        time_partitioning: [{ field: partitionField }],
        deletion_protection: true,
      });
      const subscription = written.find((each) => each.topic.endsWith(`/matchday-${topic}`));
      expect(subscription.bigquery_config[0].table).toBe(`my-venue.matchday.${name}`);
      expect(subscription.message_transforms[0]?.javascript_udf[0].code).toBe(transform?.code);
    }
    expect(
      Object.fromEntries(
        tables.filter(({ view }) => view).map(({ table_id, view }) => [table_id, view[0].query]),
      ),
    ).toEqual(Object.fromEntries(bigQueryViews('my-venue.matchday').map(({ name, sql }) => [name, sql])));
  });
});

describe('with variables', () => {
  it('uses topics that exist, in any project', () => {
    expect(all(changed, 'google_pubsub_topic')).toHaveLength(TOPIC_NAMES.length + 1 - 2);
    const topicOf = (id) => all(changed, 'google_pubsub_subscription').find(({ name }) => name === id).topic;
    expect(topicOf('matchday-join-parking')).toBe('projects/my-venue/topics/lot-entries');
    expect(topicOf('matchday-inference-uploads')).toBe('projects/media/topics/clips');
    expect(all(changed, 'google_storage_notification')[0].topic).toBe('projects/media/topics/clips');
    expect(readTopicIds(envOf(service(changed, 'console-page')))).toMatchObject(CHANGED.existing_topics);
    expect(readTopicIds(changed.outputs.settings)).toMatchObject(CHANGED.existing_topics);
  });

  it('leaves nothing of a left-out service but its topics', () => {
    const mentions = (plan, pattern) =>
      plan.resources.filter(({ values }) => pattern.test(JSON.stringify(values)));
    expect(mentions(changed, /matchday-sensors/)).toEqual([]);
    expect(mentions(smallest, /matchday-(console|rides|sensors|warehouse)|iap\.|bigquery/)).toEqual([]);
    expect(services(smallest)).toHaveLength(3);
  });

  it('opens the sign alone, and gives it nothing to write', () => {
    expect(rightsOf(changed, 'allUsers')).toEqual(['run.invoker matchday-console-sign']);
    expect(envOf(service(changed, 'console-sign')).CONSOLE_ROLE).toBe('sign');
    expect(rightsOf(changed, account('console-sign'))).toEqual([
      'secretmanager.secretAccessor matchday-redis-password',
      'storage.objectViewer ours/venue.json',
    ]);
  });

  it('follows each setting with the rights that it needs', () => {
    expect(envOf(service(changed, 'join'))).toMatchObject({
      ...CHANGED.settings,
      ALLOWED_BUCKETS: 'ours,cameras',
    });
    expect(container(service(changed, 'join')).resources[0].limits).toEqual({ cpu: '1', memory: '2048Mi' });
    expect(rightsOf(changed, account('join'))).toContain('storage.objectViewer ours/crm/members.csv');
    expect(rightsOf(changed, account('rides'))).toContain('secretmanager.secretAccessor routes-key');
    expect(rightsOf(changed, account('inference'))).toEqual(
      expect.arrayContaining(['aiplatform.user my-venue', 'storage.objectViewer cameras']),
    );
  });

  it('can make what the build needs, and nothing else', async () => {
    const first = await dryApply(files, REQUIRED, ['-target=terraform_data.build']);
    expect(first.outputs.build).toEqual({
      region: 'us-central1',
      registry: 'us-central1-docker.pkg.dev/my-venue/matchday',
      sources: 'gs://my-venue-matchday-sources/source',
      service_account: 'projects/my-venue/serviceAccounts/matchday-builder@my-venue.iam.gserviceaccount.com',
    });
    expect(grants(first)).toHaveLength(3);
    expect([...services(first), ...all(first, 'google_redis_instance')]).toEqual([]);
  });

  it('refuses bad values, and says what it takes', async () => {
    const bad = {
      leave_out: ['join'],
      existing_topics: { parkng: 'abc' },
      console_users: ['allUsers'],
      settings: { ROUTES_API_KEY: 'x' },
    };
    const { message } = await dryApply(files, { ...REQUIRED, ...bad }).catch((error) => error);
    for (const advice of [
      'left out: console, rides, sensors',
      'one of: alerts',
      'never public',
      'secret_settings for keys',
    ])
      expect(message.replaceAll(/\s+/g, ' ')).toContain(advice);
  });
});

import type { Provider } from '@nestjs/common';
import type { ServiceName } from '@matchday/contracts';
import { Clock, Log, toMs, type Environment } from '@matchday/core';
import { GooglePublisher, Publisher, readTopicIds, StreamsPublisher } from '@matchday/pubsub';
import { RedisConnection, RedisGoodCopies, State, Timers } from '@matchday/state';
import { AllowedBuckets, ObjectStore, openObjectStore } from '@matchday/storage';
import { createLog } from './log.js';
import { Metrics } from './metrics.js';
import { Monitor } from './monitor.js';
import { ServiceSettings } from './settings.js';
import { Watcher } from './watcher.js';

export const ENVIRONMENT = Symbol('environment');

/** Provides a class made with `defineSettings`. A bad value stops the service as it starts. */
export function provideSettings(settingsClass: new (environment: Environment) => object): Provider {
  return {
    provide: settingsClass,
    useFactory: (environment: Environment) => new settingsClass(environment),
    inject: [ENVIRONMENT],
  };
}

/** What a test may put in the place of the real thing. */
export interface Replacements {
  clock?: Clock;
  log?: Log;
  store?: ObjectStore;
  publisher?: Publisher;
}

export interface Parts extends Required<Replacements> {
  settings: ServiceSettings;
  connection: RedisConnection;
  state: State;
  timers: Timers;
  monitor: Monitor;
  metrics: Metrics;
  watcher: Watcher;
  /** Makes each of the above injectable by its class. */
  providers: Provider[];
  disconnect(): Promise<void>;
}

/** Builds what every service stands on. */
export async function createParts(
  service: ServiceName,
  environment: Environment,
  replacements: Replacements,
): Promise<Parts> {
  const settings = new ServiceSettings(environment);
  const topicIds = readTopicIds(environment);
  const {
    clock = new Clock(),
    store = openObjectStore(settings),
    log = await createLog(service, settings),
  } = replacements;

  const connection = new RedisConnection(settings);
  const { TRANSPORT, BUS_REDIS_URL = settings.REDIS_URL } = settings;
  const hasOwnBus = TRANSPORT === 'redis' && BUS_REDIS_URL !== settings.REDIS_URL;
  const bus = hasOwnBus ? new RedisConnection({ REDIS_URL: BUS_REDIS_URL }) : connection;
  const publisher =
    replacements.publisher ??
    (TRANSPORT === 'redis'
      ? new StreamsPublisher(topicIds, bus)
      : new GooglePublisher(topicIds, {
          projectId: settings.GOOGLE_CLOUD_PROJECT,
          emulatorHost: settings.PUBSUB_EMULATOR_HOST,
        }));

  const monitor = new Monitor();
  const metrics = new Metrics(service);
  const state = new State(service, settings, connection, publisher, clock);
  const timers = new Timers(state, log, monitor.stopping);
  monitor.readyWhen(() => state.probe());
  monitor.report(() => ({ service }));
  monitor.report(() => state.status());
  publisher.onPublished = metrics.onPublished;
  const goodCopies = new RedisGoodCopies(state);
  const watcher = new Watcher(
    { store, goodCopies, clock, log, periodMs: toMs(settings.REFRESH_SECONDS) },
    monitor,
  );

  const providers: Provider[] = [
    { provide: ENVIRONMENT, useValue: environment },
    { provide: ServiceSettings, useValue: settings },
    { provide: Clock, useValue: clock },
    { provide: Log, useValue: log },
    { provide: ObjectStore, useValue: store },
    { provide: AllowedBuckets, useValue: new AllowedBuckets(settings.ALLOWED_BUCKETS) },
    { provide: Publisher, useValue: publisher },
    { provide: State, useValue: state },
    { provide: Monitor, useValue: monitor },
    { provide: Metrics, useValue: metrics },
    { provide: Watcher, useValue: watcher },
  ];
  const disconnect = async (): Promise<void> => {
    connection.close();
    bus.close();
    await publisher.close();
  };
  return {
    settings,
    clock,
    log,
    store,
    publisher,
    connection,
    state,
    timers,
    monitor,
    metrics,
    watcher,
    providers,
    disconnect,
  };
}

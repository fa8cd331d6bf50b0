import { InvalidArgumentError, type Command } from 'commander';
import { readAgents, type AgentStatus } from '@matchday/cameras';
import {
  codeOf,
  formatTable,
  messageOf,
  messageOfCause,
  note,
  oneLine,
  plural,
  printable,
  UserError,
  withProgress,
} from '@matchday/core';
import type { WatchedFileStatus } from '@matchday/storage';
import { chosenFrom } from '../arguments.js';
import { credentialsFor } from '@matchday/deploy';
import {
  GoogleBus,
  GRPC,
  keepingSubscriptions,
  pushSubscriptions,
  serviceUrlOf,
  StreamsBus,
  usingTarget,
  whyNotReady,
  withTargetOptions,
  type Target,
  type TargetOptions,
} from '@matchday/target';

const COUNTS = ['received', 'duplicate', 'ignored', 'unmatched', 'late', 'rejected', 'published'];
/** Long enough for a cold start on Cloud Run. */
const ANSWER_LIMIT_MS = 30_000;

type Urls = Partial<Record<string, string>>;

interface Options extends TargetOptions {
  url?: Urls;
  json?: boolean;
}

interface Report {
  url: string;
  ready: boolean;
  reason?: string;
  topics?: Record<string, Record<string, number>>;
  open_windows?: number;
  outbox_depth?: number;
  files?: Record<string, WatchedFileStatus>;
  camera_frames?: Record<string, number>;
}

export function define(command: Command): void {
  withTargetOptions(command)
    .option(
      '--url <service=address>',
      "a service's address, if not the one that Pub/Sub pushes to; may be repeated",
      addUrl,
    )
    .option('--json', "print each service's whole /status")
    .action(() => {
      const options = command.optsWithGlobals<Options>();
      return usingTarget(options, (target) => status(target, options));
    });
}

function addUrl(text: string, earlier: Urls = {}): Urls {
  const [, name, url] = /^([^=]+)=(https?:\/\/.+?)\/?$/.exec(text) ?? [];
  if (!name)
    throw new InvalidArgumentError('It takes a service and its address, such as join=http://127.0.0.1:8081.');
  return { ...earlier, [name]: url };
}

async function status(target: Target, options: Options): Promise<void> {
  const named = Object.entries(options.url ?? {}).map(
    ([name, url]) => [chosenFrom(target.registry.serviceNames, [name])[0]!, url] as const,
  );
  const urls = Object.entries({
    ...(target.fleet?.services ?? (await pushedTo(target))),
    ...Object.fromEntries(named),
  });
  if (urls.length === 0)
    throw new UserError('No subscription there pushes to a Matchday service. Name one with --url.');
  const reports = await withProgress(
    () => 'Asking the services…',
    () => Promise.all(urls.map(async ([name, url]) => [name, await report(target, url!)] as const)),
  );
  const waiting = target.bus instanceof StreamsBus ? await target.bus.waiting() : undefined;
  const agents = await readAgents(target.store, target.bucket, Date.now()).catch((error: unknown) => {
    note(`The camera agents' reports cannot be read: ${messageOf(error)}`);
    return [];
  });
  if (reports.some(([, { ready }]) => !ready)) process.exitCode = 1;
  if (options.json) {
    const all = {
      services: Object.fromEntries(reports),
      waiting: waiting && Object.fromEntries(waiting),
      agents,
    };
    return console.log(printable(JSON.stringify(all, null, 2)));
  }

  const services = reports.map(([name, { url, ready, reason, open_windows = '', outbox_depth = '' }]) => [
    name,
    url,
    open_windows,
    outbox_depth,
    ready ? 'ready' : `not ready: ${reason}`,
  ]);
  const counts = reports.flatMap(([name, { topics = {} }]) =>
    Object.entries(topics)
      .filter(([, values]) => Object.values(values).some(Boolean))
      .map(([topic, values]) => [name, topic, ...COUNTS.map((count) => values[count] ?? 0)]),
  );
  const files = reports.flatMap(([name, { files = {} }]) =>
    Object.values(files).map(({ uri, version, age_seconds, error }) => [
      name,
      uri,
      version ?? 'none',
      age_seconds ?? '',
      error ?? '',
    ]),
  );
  const tables = [
    [['service', 'address', 'open windows', 'outbox', 'state'], ...services],
    [['service', 'topic', ...COUNTS], ...counts],
    [['service', 'watched file', 'version', 'age (s)', 'error'], ...files],
    [['camera', 'areas', 'frames sent', 'dropped', 'since', 'state'], ...agents.flatMap(cameraRows)],
  ];
  console.log(
    tables
      .filter((rows) => rows.length > 1)
      .map(formatTable)
      .join('\n\n'),
  );
  agents.forEach(printAgentFaults);
  const skipped = reports
    .flatMap(([, { camera_frames = {} }]) => Object.values(camera_frames))
    .reduce((a, b) => a + b, 0);
  if (skipped > 0) console.log(`\nInference has dropped ${plural(skipped, 'camera frame')} for newer ones.`);
  if (waiting) printWaiting(target, waiting);
}

function cameraRows({ cameras, quiet, reported_at }: AgentStatus): (string | number)[][] {
  return cameras.map(({ id, areas, sent, dropped, changed_at, state, reason }) => [
    id,
    areas.join(', '),
    sent,
    dropped,
    ...(quiet
      ? [reported_at, 'unknown: its agent is quiet']
      : [changed_at, reason ? `${state}: ${reason}` : state]),
  ]);
}

function printAgentFaults({ agent, quiet, stopped, reported_at, file_error }: AgentStatus): void {
  const tell = (fault: string): void => console.log(`\n${oneLine(`The camera agent ${agent} ${fault}.`)}`);
  if (quiet) tell(`has gone quiet: ${stopped ? 'it was stopped' : 'its last report came'} at ${reported_at}`);
  if (file_error) tell(`cannot use its cameras file: ${file_error}`);
}

function printWaiting({ topicIds, registry }: Target, waiting: Map<string, number>): void {
  const total = (subscriptions: { id: string }[]): number =>
    subscriptions.reduce((sum, { id }) => sum + (waiting.get(id) ?? 0), 0);
  const backlogs = [...Map.groupBy(pushSubscriptions(topicIds, registry), ({ service }) => service)]
    .filter(([, subscriptions]) => total(subscriptions) > 0)
    .map(([service, subscriptions]) => `${total(subscriptions)} for ${service}`);
  if (backlogs.length > 0) console.log(`\nMessages waiting: ${backlogs.join(', ')}.`);
  const kept = total(Object.values(keepingSubscriptions(topicIds)));
  if (kept > 0) console.log(`\n\`matchday replay\` lists ${plural(kept, 'failed message')}.`);
}

/** A service's address is in its push subscriptions. */
async function pushedTo({ bus, topicIds, registry }: Target): Promise<Urls> {
  if (!(bus instanceof GoogleBus)) return {};
  const urls: Urls = {};
  for (const [service, [first]] of Map.groupBy(
    pushSubscriptions(topicIds, registry),
    (each) => each.service,
  )) {
    const [metadata] = await bus.client
      .subscription(first!.id)
      .getMetadata()
      .catch((error: unknown) => {
        if (codeOf(error) === GRPC.notFound) return [];
        throw error;
      });
    const endpoint = metadata?.pushConfig?.pushEndpoint;
    if (endpoint) urls[service] = serviceUrlOf(endpoint);
  }
  return urls;
}

async function report(target: Target, url: string): Promise<Report> {
  try {
    const headers = await credentialsFor(target, url);
    const response = await fetch(`${url}/status`, { headers, signal: AbortSignal.timeout(ANSWER_LIMIT_MS) });
    if (!response.ok) throw new Error(`/status answered HTTP ${response.status}`);
    const fields = (await response.json()) as object;
    const reason = await whyNotReady(url, headers);
    return { ...fields, url, ready: reason === undefined, reason };
  } catch (error) {
    return { url, ready: false, reason: oneLine(messageOfCause(error)) };
  }
}

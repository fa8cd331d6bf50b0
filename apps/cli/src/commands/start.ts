import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { styleText } from 'node:util';
import type { Command } from 'commander';
import { CAMERAS_FILE, followCameras } from '@matchday/cameras';
import { SERVICE_NAMES, SERVICES, type ServiceName } from '@matchday/contracts';
import {
  messageOf,
  note,
  printable,
  readSettings,
  setting,
  stopSignal,
  UserError,
  whenAborted,
} from '@matchday/core';
import { listOf, wholeNumber } from '../arguments.js';
import { printFeed } from '../feed.js';
import { addListenOptions, prepareDoor, type ListenOptions } from './listen.js';
import { DataDir, type Target } from '@matchday/target';
import { Fleet } from '@matchday/fleet';
import { play, playableTopics, prepareCast, type Cast } from '@matchday/simulator';

const LAST_PORT_OFFSET = Math.max(...Object.values(SERVICES).map(({ portOffset }) => portOffset));

interface Options extends ListenOptions {
  dataDir: string;
  port?: number;
  demo: boolean;
  seed?: number;
  emulator?: boolean;
  only?: ServiceName[];
}

export function define(command: Command): void {
  command
    .option(
      '--port <number>',
      "the console's port; the other services take the next ones (default: PORT, or 8080)",
      wholeNumber(1, 65_535 - LAST_PORT_OFFSET),
    )
    .option('--no-demo', 'do not play a simulated match day')
    .option('--seed <number>', "the demo's seed (default: a new one each time)", wholeNumber(0))
    .option('--emulator', "carry messages on Google's Pub/Sub emulator")
    .option('--only <services>', `run only some of ${SERVICE_NAMES.join(', ')}`, listOf(SERVICE_NAMES))
    .action(() => start(command.optsWithGlobals<Options>()));
  addListenOptions(command);
}

async function start(options: Options): Promise<void> {
  const ending = new AbortController();
  const stopped = stopSignal();
  const signal = AbortSignal.any([stopped, ending.signal]);
  const dataDir = new DataDir(options.dataDir);
  const { PORT } = readSettings(
    { PORT: setting.integer(8080, { min: 1, max: 65_535 - LAST_PORT_OFFSET }) },
    options.port ? {} : process.env,
  );
  if (options.listen && options.only?.includes('console') === false)
    throw new UserError('--listen opens the console, and --only leaves it out.');
  const door = await prepareDoor(options, dataDir);
  const camerasFile = join(dataDir.root, CAMERAS_FILE);
  // Drawn crowds would overwrite what real cameras count.
  const playsDemo = options.demo && !dataDir.isRealVenue && !existsSync(camerasFile);
  let cast: Cast | undefined;
  const fleet = new Fleet({
    dataDir,
    port: options.port ?? PORT,
    services: SERVICE_NAMES.filter((name) => options.only?.includes(name) ?? true),
    emulator: options.emulator ?? false,
    env: { ...door.env, CONSOLE_DEMO: String(playsDemo) },
    prepare: playsDemo ? async (target) => void (cast = await prepareCast(target)) : undefined,
  });
  try {
    const target = await fleet.start(signal);
    await using helpers = new AsyncDisposableStack();
    for (const helper of [await printFeed(target), followCameras(target, camerasFile)])
      helpers.defer(() => helper.close());
    door.announce();
    announce(target, dataDir);
    const demo = cast && playDemo(target, cast, options.seed ?? randomInt(1_000_000), signal);
    await whenAborted(signal);
    note('Stopping…');
    await demo;
  } catch (error) {
    if (!stopped.aborted) throw error;
  } finally {
    ending.abort();
    await fleet[Symbol.asyncDispose]();
  }
}

function announce({ fleet, settings }: Target, dataDir: DataDir): void {
  const places = Object.entries(fleet?.services ?? {});
  if (settings.TRANSPORT === 'pubsub')
    places.push(['emulator', `PUBSUB_EMULATOR_HOST=${settings.PUBSUB_EMULATOR_HOST}`]);
  places.push(['data', dataDir.root]);
  const invitation = fleet?.services.console ? ` Open ${fleet.services.console}` : '';
  console.log(styleText('bold', `Matchday is ready.${invitation}`));
  for (const [name, place = ''] of places) console.log(`  ${name.padEnd(11)}${printable(place)}`);
  console.log('Ctrl-C stops it, and keeps its state.\n');
}

/** The fleet is worth more than its demo, so a failure here ends only the demo. */
async function playDemo(target: Target, cast: Cast, seed: number, signal: AbortSignal): Promise<void> {
  console.log(`Playing a match day with seed ${seed}.`);
  const onPhase = (title: string): void => console.log(styleText('bold', `— ${title} —`));
  try {
    await play(target, cast, { seed, topics: playableTopics(target), signal, onPhase });
  } catch (error) {
    if (!signal.aborted)
      note(`The demo has stopped: ${messageOf(error)}\n\`matchday simulate\` plays another.`);
  }
}

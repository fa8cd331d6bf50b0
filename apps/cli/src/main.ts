import { Command, InvalidArgumentError } from 'commander';
import { codeOf, packageVersion, printable, UserError } from '@matchday/core';
import { COMMANDS } from './commands/index.js';

async function main(args: string[]): Promise<void> {
  const program = new Command('matchday')
    .description('A live digital twin of a stadium')
    .version(packageVersion())
    .option('--data-dir <folder>', "the local fleet's state, buckets and warehouse", '.matchday')
    .option('--env <file>', 'read settings from this file (default: .env, if there is one)')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('(add --help for usage)')
    .hook('preAction', async (_, action) => {
      const { chooseEnvFile, loadEnvFile } = await import('./input/env-file.js');
      loadEnvFile(chooseEnvFile(action.name(), action.optsWithGlobals()), process.env);
    });
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary).description(summary);
    if (args.includes(name)) (await load()).define(command);
  }
  await program.parseAsync(args, { from: 'user' });
}

function exitAfterOutput(): void {
  // Google's clients leave sockets and timers behind, and a pipe is written in the background.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

// Google's clients look for a metadata server unless told not to. `--project` allows it again.
if (!process.argv.some((arg) => /^--project(=|$)/.test(arg)))
  process.env.METADATA_SERVER_DETECTION ??= 'none';

// A closed pipe (`| head`) or the death of our launcher is a request to stop, like any other.
const askToStop = (): boolean => process.kill(process.pid, 'SIGTERM');
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE' && codeOf(error) !== 'EIO') throw error;
  if (process.listenerCount('SIGTERM') === 0) process.exit();
  askToStop();
});
process.stderr.on('error', () => undefined);
if (process.channel) {
  process.once('disconnect', askToStop).channel?.unref();
  if (!process.connected) askToStop();
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  const isSystemError = error instanceof Error && 'syscall' in error;
  const needsNoStack = error instanceof UserError || error instanceof InvalidArgumentError || isSystemError;
  console.error(needsNoStack ? printable(error.message) : error);
  process.exitCode = 1;
}
exitAfterOutput();

import { Command, Help } from 'commander';
import { COMMANDS } from '../../apps/cli/src/commands/index.js';
import { code, table } from './markdown.js';

/** Flags that most commands have, and that the page explains once. */
const TARGET_FLAGS = ['--project <id>', '--emulator'];

export async function commandsTable(): Promise<string> {
  const rows: string[][] = [];
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = new Command(name).summary(summary);
    (await load()).define(command);
    rows.push(rowOf(name, command), ...command.commands.map((sub) => rowOf(`${name} ${sub.name()}`, sub)));
  }
  return table(['Command', 'Does', 'Flags'], rows);
}

function rowOf(name: string, command: Command): string[] {
  const usage = command.registeredArguments.map((each) =>
    each.required ? `<${each.name()}>` : `[${each.name()}]`,
  );
  const flags = new Help()
    .visibleOptions(command)
    .filter(({ flags, long }) => long !== '--help' && (name === 'start' || !TARGET_FLAGS.includes(flags)));
  return [
    code([name, ...usage].join(' ')),
    command.summary() || command.description(),
    flags.map(({ long }) => code(long!)).join(' '),
  ];
}

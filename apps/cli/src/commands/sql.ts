import { once } from 'node:events';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseTimeMs, TIME_FORMS } from '@matchday/contracts';
import { decodeUnicode, formatTable, note, UserError } from '@matchday/core';
import { bigQueryViews, NAMED_QUERIES, queryWarehouse, storedTopics } from '@matchday/warehouse';
import { oneOf, shaped } from '../arguments.js';
import { readInput } from '../input/read.js';
import { FORMAT_NAMES, FORMATS, type Format } from './sql-formats.js';

interface Options {
  dataDir: string;
  format: Format;
  at?: number;
  list?: boolean;
  bigquery?: string;
}

export function define(command: Command): void {
  command
    .argument(
      '[query]',
      "SQL in DuckDB's dialect, the name of a view or named query, or - for standard input",
    )
    .option('-f, --format <format>', FORMAT_NAMES.join(', '), oneOf(FORMAT_NAMES), 'table')
    .addOption(new Option('--csv', 'the same as --format csv').implies({ format: 'csv' }).conflicts('json'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .option('--at <time>', 'the moment that named queries take as now', time)
    .option('--list', 'list the views and named queries')
    .option(
      '--bigquery <dataset>',
      'print the BigQuery SQL of a view or named query, and run nothing',
      shaped(/^([\w.:-]+\.)?\w+$/, 'a dataset, such as matchday or my-project.matchday'),
    )
    .addHelpText('after', `\nNamed queries: ${Object.keys(NAMED_QUERIES).join(', ')}`)
    .action((query?: string) => run(query, command.optsWithGlobals<Options>()));
}

async function run(
  query: string | undefined,
  { dataDir, format, at, list, bigquery }: Options,
): Promise<void> {
  const views = bigQueryViews(bigquery ?? '', at, storedTopics(dataDir));
  if (list || query === undefined) {
    const rows = views.map(({ name, description }) => [name, description]);
    return console.log(formatTable([['NAME', 'SHOWS'], ...rows]));
  }
  const view = views.find(
    ({ name }) => name.toLowerCase() === query.trim().toLowerCase().replaceAll('-', '_'),
  );
  if (bigquery) {
    if (!view) throw new UserError('--bigquery takes a name from `matchday sql --list`, not SQL.');
    return console.log(view.sql);
  }
  const sql = view ? `FROM "${view.name}"` : await sqlOf(query);
  await queryWarehouse(dataDir, sql, (result) => print(FORMATS[format](result)), {
    nowMs: at,
    onWaiting: note,
  });
}

async function sqlOf(query: string): Promise<string> {
  const sql = query === '-' ? decodeUnicode(await readInput(query)) : query;
  if (sql === undefined) throw new UserError('The query is not UTF-8 or UTF-16 text.');
  if (sql.trim() === '') throw new UserError('The query is empty.');
  if (/^\w+([_-]\w+)+$/.test(sql)) {
    throw new UserError(`There is no view or named query "${sql}". \`matchday sql --list\` shows them.`);
  }
  return sql;
}

async function print(pieces: AsyncIterable<string>): Promise<void> {
  for await (const piece of pieces) {
    if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
  }
}

function time(text: string): number {
  const timeMs = parseTimeMs(text);
  if (timeMs === undefined) throw new InvalidArgumentError(`It takes ${TIME_FORMS}.`);
  return timeMs;
}

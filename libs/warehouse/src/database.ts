import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '@matchday/core';
import { definitionOf, duckDbType, literal } from './duckdb-text.js';
import type { LocalTable } from './rows.js';

export interface Database extends AsyncDisposable {
  connection: DuckDBConnection;
}

/** A DuckDB in memory, to which the warehouse's file can be attached. All that it needs is built in. */
export async function openDatabase(options: Record<string, string> = {}): Promise<Database> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const scratch = await mkdtemp(join(tmpdir(), 'matchday-sql-'));
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    temp_directory: scratch,
    ...options,
  });
  const connection = await instance.connect();
  await connection.run("SET TimeZone = 'UTC'");
  return {
    connection,
    async [Symbol.asyncDispose]() {
      connection.closeSync();
      instance.closeSync();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

/** Attaches the file as `stored`. It gives false if another process has it: DuckDB allows many readers or one writer. */
export async function tryAttach(
  connection: DuckDBConnection,
  file: string,
  access: 'READ_ONLY' | 'READ_WRITE',
): Promise<boolean> {
  try {
    await connection.run(`ATTACH ${literal(file)} AS stored (${access})`);
    return true;
  } catch (error) {
    if (/could not set lock/i.test(messageOf(error))) return false;
    throw error;
  }
}

/** Creates what is missing in `schema`, so a release that adds tables, columns or fields can use an older warehouse. */
export async function createTables(
  connection: DuckDBConnection,
  schema: string,
  tables: LocalTable[],
): Promise<void> {
  const existing = await columnTypesIn(connection, schema);
  const statements: string[] = [];
  for (const { name, columns } of tables) {
    const table = `${schema}."${name}"`;
    const known = existing.get(name);
    if (!known) {
      statements.push(`CREATE TABLE ${table} (${columns.map(definitionOf).join(', ')})`);
      continue;
    }
    for (const column of columns) {
      const type = known.get(column.name);
      if (!type) statements.push(`ALTER TABLE ${table} ADD COLUMN ${definitionOf(column)}`);
      const wider = type && column.fields && (await typeForBoth(connection, type, duckDbType(column)));
      if (wider && wider !== type)
        statements.push(`ALTER TABLE ${table} ALTER "${column.name}" TYPE ${wider}`);
    }
  }
  if (statements.length > 0) await connection.run(statements.join(';\n'));
}

/** For two structs, one with the fields of both. */
async function typeForBoth(connection: DuckDBConnection, first: string, second: string): Promise<string> {
  const result = await connection.run(`SELECT typeof(coalesce(NULL::${first}, NULL::${second}))`);
  return (await result.getRowsJS())[0]![0] as string;
}

/** By table and column. `schema` is `database.schema`. */
export async function columnTypesIn(
  connection: DuckDBConnection,
  schema: string,
): Promise<Map<string, Map<string, string>>> {
  const result = await connection.run(
    `SELECT table_name, list([column_name, data_type]) FROM information_schema.columns
     WHERE table_catalog || '.' || table_schema = ${literal(schema)} GROUP BY table_name`,
  );
  const rows = (await result.getRowsJS()) as [string, [string, string][]][];
  return new Map(rows.map(([table, columns]) => [table, new Map(columns)]));
}

/** Adds the rows of these journal files to the tables in `schema`. */
export async function loadJournal(
  connection: DuckDBConnection,
  files: string[],
  schema: string,
  tables: LocalTable[],
): Promise<void> {
  await connection.run('CREATE TEMP TABLE journal (target VARCHAR, line VARCHAR)');
  const appender = await connection.createAppender('journal', 'main', 'temp');
  const targets = new Set<string>();
  for (const path of files) {
    // Not by readline, which also ends a line at U+2028.
    for (const line of (await readFile(path, 'utf8')).split('\n')) {
      const [, target] = /^\{"table":"(\w+)"/.exec(line) ?? [];
      if (!target) continue;
      targets.add(target);
      appender.appendVarchar(target);
      appender.appendVarchar(line);
      appender.endRow();
    }
  }
  appender.closeSync();
  for (const { name, columns } of tables.filter((table) => targets.has(table.name))) {
    const fields = columns.filter((column) => column.name !== 'publish_time');
    const structure = {
      publish_time: 'TIMESTAMPTZ',
      row: `STRUCT(${fields.map(definitionOf).join(', ')})`,
    };
    // Half a line, from a kill or from a write that is under way, is not valid JSON.
    await connection.run(
      `INSERT INTO ${schema}."${name}" BY NAME
       SELECT unnest(entry.row)${fields.length < columns.length ? ', entry.publish_time' : ''} FROM (
         SELECT json_transform(line, ${literal(JSON.stringify(structure))}) AS entry
         FROM temp.journal WHERE target = '${name}' AND json_valid(line))`,
    );
  }
  await connection.run('DROP TABLE temp.journal');
}

import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '@matchday/core';
import type { Column } from './columns.js';
import { LOCAL_TABLES } from './rows.js';

const TYPES = {
  STRING: 'VARCHAR',
  INTEGER: 'BIGINT',
  FLOAT: 'DOUBLE',
  BOOLEAN: 'BOOLEAN',
  TIMESTAMP: 'TIMESTAMPTZ',
  JSON: 'JSON',
} as const;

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

/** Creates what is missing in `schema`, so a release that adds tables or columns can use an older warehouse. */
export async function createTables(connection: DuckDBConnection, schema: string): Promise<void> {
  const existing = await columnsIn(connection, schema);
  const statements = LOCAL_TABLES.flatMap(({ name, columns }) => {
    const known = existing.get(name);
    if (!known) return `CREATE TABLE ${schema}.${name} (${columns.map(definitionOf).join(', ')})`;
    return columns
      .filter((column) => !known.includes(column.name))
      .map((column) => `ALTER TABLE ${schema}.${name} ADD COLUMN ${definitionOf(column)}`);
  });
  if (statements.length > 0) await connection.run(statements.join(';\n'));
}

/** The names of each table's columns. `schema` is `database.schema`. */
export async function columnsIn(
  connection: DuckDBConnection,
  schema: string,
): Promise<Map<string, string[]>> {
  const result = await connection.run(
    `SELECT table_name, list(column_name) FROM information_schema.columns
     WHERE table_catalog || '.' || table_schema = ${literal(schema)} GROUP BY table_name`,
  );
  return new Map((await result.getRowsJS()) as [string, string[]][]);
}

/** Adds the rows of these journal files to the tables in `schema`. */
export async function loadJournal(
  connection: DuckDBConnection,
  files: string[],
  schema: string,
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
  for (const { name, columns } of LOCAL_TABLES.filter((table) => targets.has(table.name))) {
    const fields = columns.filter((column) => column.name !== 'publish_time');
    const structure = {
      publish_time: TYPES.TIMESTAMP,
      row: `STRUCT(${fields.map(definitionOf).join(', ')})`,
    };
    // Half a line, from a kill or from a write that is under way, is not valid JSON.
    await connection.run(
      `INSERT INTO ${schema}.${name} BY NAME
       SELECT unnest(entry.row)${fields.length < columns.length ? ', entry.publish_time' : ''} FROM (
         SELECT json_transform(line, ${literal(JSON.stringify(structure))}) AS entry
         FROM temp.journal WHERE target = '${name}' AND json_valid(line))`,
    );
  }
  await connection.run('DROP TABLE temp.journal');
}

function definitionOf({ name, type, mode, fields = [] }: Column): string {
  const single = type === 'RECORD' ? `STRUCT(${fields.map(definitionOf).join(', ')})` : TYPES[type];
  return `"${name}" ${single}${mode === 'REPEATED' ? '[]' : ''}`;
}

function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

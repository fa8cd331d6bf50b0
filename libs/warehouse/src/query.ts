import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf, UserError } from '@matchday/core';
import { cellsOf, type Cell } from './cells.js';
import { columnTypesIn, createTables, loadJournal, openDatabase, tryAttach } from './database.js';
import { duckDbDialect } from './dialect.js';
import { WarehouseFolder } from './folder.js';
import type { PipelineTopic } from './pipeline-tables.js';
import { localTables } from './rows.js';
import { viewsIn } from './views.js';

const LOCK_POLL_MS = 50;
const POLLS_BEFORE_TELLING = 60;

export interface QueryOptions {
  /** What the named queries take as the present. */
  nowMs?: number;
  /** Told if another process keeps the database to itself for more than a moment. */
  onWaiting?: (message: string) => void;
}

export interface QueryResult {
  /** Unique, even if the query gives two columns one name. */
  columns: string[];
  rows: AsyncIterable<Cell[][]>;
}

/**
 * Runs SQL over all that the warehouse has acknowledged, whether or not a fleet is writing to it, and hands the
 * result to `read`. The query can change nothing that is stored, and can reach no other file and no network.
 */
export async function queryWarehouse<T>(
  dataDir: string,
  sql: string,
  read: (result: QueryResult) => Promise<T>,
  options: QueryOptions = {},
): Promise<T> {
  const folder = new WarehouseFolder(dataDir);
  folder.check();
  await using database = await openDatabase();
  const { connection } = database;
  await loadSnapshot(connection, folder, options);
  await connection.run('SET enable_external_access = false; SET lock_configuration = true');
  // Not streamed: DuckDB's client ends a stream in silence when the query fails part-way.
  const result = await connection.run(sql).catch((error: unknown) => {
    throw new UserError(messageOf(error));
  });
  return await read({
    columns: result.deduplicatedColumnNames(),
    rows: cellsOf(result),
  });
}

/** The topics of users' pipelines that the warehouse in a data folder has tables for. */
export function storedTopics(dataDir: string): PipelineTopic[] {
  return new WarehouseFolder(dataDir).topics();
}

/** While the database is attached the writer cannot move the journal, so the two add up to everything. */
async function loadSnapshot(
  connection: DuckDBConnection,
  folder: WarehouseFolder,
  { nowMs, onWaiting }: QueryOptions,
): Promise<void> {
  for (let polls = 1; existsSync(folder.database); polls++) {
    if (await tryAttach(connection, folder.database, 'READ_ONLY')) break;
    if (polls === POLLS_BEFORE_TELLING)
      onWaiting?.(`Waiting for another program to close ${folder.database}…`);
    await sleep(LOCK_POLL_MS);
  }
  const tables = folder.tables();
  const local = localTables(tables);
  await connection.run('CREATE SCHEMA fresh');
  await createTables(connection, 'memory.fresh', local);
  await loadJournal(connection, folder.journalFiles(), 'memory.fresh', local);
  const stored = await columnTypesIn(connection, 'stored.main');
  const wholeTables = local.map(({ name }) => ({
    name,
    sql: `FROM memory.fresh."${name}"${stored.has(name) ? ` UNION ALL BY NAME FROM stored.main."${name}"` : ''}`,
  }));
  const views = [...wholeTables, ...viewsIn(duckDbDialect(nowMs), tables)];
  await connection.run(views.map(({ name, sql }) => `CREATE VIEW "${name}" AS ${sql};`).join('\n'));
}

import { rename, rm } from 'node:fs/promises';
import type { DuckDBConnection } from '@duckdb/node-api';
import { formatTime } from '@matchday/contracts';
import { literal } from './duckdb-text.js';
import type { LocalTable } from './rows.js';

/** Deletes members' data from before `beforeMs` in the attached file. */
export async function forgetMembers(
  connection: DuckDBConnection,
  databaseFile: string,
  tables: LocalTable[],
  beforeMs: number,
): Promise<void> {
  let deleted = 0;
  for (const { name, expiresBy } of tables) {
    if (!expiresBy) continue;
    const condition = `"${expiresBy}" < ${literal(formatTime(beforeMs))}`;
    deleted += (await connection.run(`DELETE FROM stored.main."${name}" WHERE ${condition}`)).rowsChanged;
  }
  if (deleted === 0) return;

  // DuckDB only marks a row as deleted, and its bytes would stay in the file.
  const copy = `${databaseFile}.new`;
  for (const file of [copy, `${copy}.wal`]) await rm(file, { force: true });
  await connection.run(`CHECKPOINT stored; ATTACH ${literal(copy)} AS compacted`);
  await connection.run('COPY FROM DATABASE stored TO compacted');
  await connection.run('DETACH compacted');
  await rename(copy, databaseFile);
}

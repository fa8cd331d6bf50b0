import { existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import type { OutputTopic } from '@matchday/contracts';
import { batches, messageOf } from '@matchday/core';
import { createTables, loadJournal, openDatabase, tryAttach } from './database.js';
import { duckDbDialect } from './dialect.js';
import { WarehouseFolder } from './folder.js';
import { Journal } from './journal.js';
import { journalLine, type KeptMessage } from './rows.js';
import { viewsIn } from './views.js';

/** Every query reads the whole journal, so it is kept short. */
const JOURNAL_BYTES = 8 * 1024 * 1024;
/** Bounds the memory that a move takes after a reader has held the database for a long time. */
const FILES_PER_MOVE = 8;

export interface WarehouseOptions {
  /** Told when the journal could not be moved into the database. Nothing is lost by that. */
  onWarning?: (message: string) => void;
  journalBytes?: number;
}

/**
 * The local warehouse's one writer. Messages go to a journal, and from there now and then to the database, which is
 * open only for that moment: so queries from other processes never hold up a message.
 */
export class Warehouse {
  private readonly journal: Journal;
  private moving?: Promise<void>;

  constructor(
    private readonly folder: WarehouseFolder,
    private readonly options: WarehouseOptions,
  ) {
    this.journal = new Journal(folder.journal);
  }

  /** Resolves once the messages are on disk. Calls at the same time share one sync. */
  async append(topic: OutputTopic, messages: readonly KeptMessage[]): Promise<void> {
    await this.journal.append(messages.map((message) => journalLine(topic, message)).join(''));
    if (this.journal.bytes >= (this.options.journalBytes ?? JOURNAL_BYTES)) {
      this.moving ??= this.moveJournal().finally(() => (this.moving = undefined));
    }
  }

  /** Leaves everything in the database, unless a reader has it open. */
  async close(): Promise<void> {
    await this.moving;
    await this.moveJournal();
  }

  private async moveJournal(): Promise<void> {
    try {
      const files = await this.journal.seal(() => this.folder.journalFiles());
      for (const batch of batches(files, FILES_PER_MOVE)) {
        if (!(await store(this.folder.database, batch))) return;
      }
    } catch (error) {
      this.options.onWarning?.(`The warehouse's journal stays as it is for now: ${messageOf(error)}`);
    }
  }
}

/** Opens the warehouse in a data folder for writing, and makes it if need be. The caller must own the folder. */
export async function openWarehouse(dataDir: string, options: WarehouseOptions = {}): Promise<Warehouse> {
  const folder = new WarehouseFolder(dataDir);
  folder.create();
  if (!existsSync(folder.database)) {
    // A kill must not leave half a database under the real name.
    const draft = `${folder.database}.new`;
    for (const file of [draft, `${draft}.wal`]) await rm(file, { force: true });
    await store(draft, []);
    await rename(draft, folder.database);
  }
  return new Warehouse(folder, options);
}

/** Gives false if a reader has the database. */
async function store(databaseFile: string, journalFiles: string[]): Promise<boolean> {
  await using database = await openDatabase({ threads: '1' });
  const { connection } = database;
  if (!(await tryAttach(connection, databaseFile, 'READ_WRITE'))) return false;
  await connection.run('USE stored; BEGIN');
  await createTables(connection, 'stored.main');
  await loadJournal(connection, journalFiles, 'stored.main');
  // For other tools that open the file.
  const views = viewsIn(duckDbDialect()).map(({ name, sql }) => `CREATE OR REPLACE VIEW ${name} AS ${sql};`);
  await connection.run(`${views.join('\n')} COMMIT; CHECKPOINT stored`);
  // Under the lock, so that a reader sees each row in one place. A kill just here leaves repeats, which the views drop.
  for (const file of journalFiles) await rm(file);
  return true;
}

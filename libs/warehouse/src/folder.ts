import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from '@matchday/core';
import { WAREHOUSE_FORMAT } from './tables.js';

/** The local warehouse's files: a DuckDB database, and a journal of what has not been moved into it yet. */
export class WarehouseFolder {
  readonly root: string;
  readonly database: string;
  readonly journal: string;
  private readonly formatFile: string;

  constructor(dataDir: string) {
    this.root = resolve(dataDir, 'warehouse');
    this.database = join(this.root, 'matchday.duckdb');
    this.journal = join(this.root, 'journal');
    this.formatFile = join(this.root, 'format.json');
  }

  create(): void {
    if (existsSync(this.formatFile)) this.check();
    mkdirSync(this.journal, { recursive: true });
    writeFileSync(`${this.formatFile}.new`, `{ "format": ${WAREHOUSE_FORMAT} }\n`, { flush: true });
    renameSync(`${this.formatFile}.new`, this.formatFile);
  }

  /** Throws unless there is a warehouse here that this release can read. */
  check(): void {
    if (!existsSync(this.formatFile)) {
      throw new UserError(
        `There is no warehouse in ${this.root}. \`npm start\` makes one; --data-dir chooses another.`,
      );
    }
    const [, format = 'unknown'] = /"format":\s*(\d+)/.exec(readFileSync(this.formatFile, 'utf8')) ?? [];
    if (format === String(WAREHOUSE_FORMAT)) return;
    throw new UserError(
      `The warehouse in ${this.root} has format ${format}, and this Matchday reads format ${WAREHOUSE_FORMAT}. Use the version that wrote it, or move the folder away.`,
    );
  }

  journalFiles(): string[] {
    const names = existsSync(this.journal) ? readdirSync(this.journal) : [];
    return names.filter((name) => name.endsWith('.jsonl')).map((name) => join(this.journal, name));
  }
}

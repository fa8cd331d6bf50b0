import { cellJson, cellText, csvRecord, type Cell, type QueryResult } from '@matchday/warehouse';
import { formatTable, note, plural, printable } from '@matchday/core';

/** A table is held whole to align it, and nobody reads more. */
const MAX_TABLE_ROWS = 10_000;

export const FORMATS = { table, csv, json, jsonl };
export type Format = keyof typeof FORMATS;
export const FORMAT_NAMES = Object.keys(FORMATS) as Format[];

async function* table({ columns, rows }: QueryResult): AsyncIterable<string> {
  const shown: string[][] = [];
  let total = 0;
  for await (const batch of rows) {
    total += batch.length;
    for (const row of batch.slice(0, MAX_TABLE_ROWS - shown.length)) {
      shown.push(row.map((cell) => (cell === null ? 'NULL' : cellText(cell))));
    }
  }
  yield `${formatTable([columns, ...shown])}\n`;
  const cut =
    total > shown.length ? `, of which the table shows ${shown.length}; --csv and --json give them all` : '';
  note(`${plural(total, 'row')}${cut}`);
}

async function* csv({ columns, rows }: QueryResult): AsyncIterable<string> {
  // CSV has no escapes, so control characters are only replaced where a terminal would obey them.
  const line = (cells: Cell[]): string =>
    `${process.stdout.isTTY ? printable(csvRecord(cells)) : csvRecord(cells)}\n`;
  yield line(columns);
  for await (const batch of rows) yield batch.map(line).join('');
}

async function* json({ columns, rows }: QueryResult): AsyncIterable<string> {
  let before = '[\n';
  for await (const batch of rows) {
    yield before + batch.map((row) => objectOf(columns, row)).join(',\n');
    before = ',\n';
  }
  yield before === '[\n' ? '[]\n' : '\n]\n';
}

async function* jsonl({ columns, rows }: QueryResult): AsyncIterable<string> {
  for await (const batch of rows) yield batch.map((row) => `${objectOf(columns, row)}\n`).join('');
}

function objectOf(columns: string[], row: Cell[]): string {
  return printable(`{${row.map((cell, at) => `${JSON.stringify(columns[at])}:${cellJson(cell)}`).join()}}`);
}

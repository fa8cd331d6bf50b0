import { Readable } from 'node:stream';
import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { CsvError, parse, type Options } from 'csv-parse';
import { parse as parseLine } from 'csv-parse/sync';
import { comparableName, UserError } from '@matchday/core';

const DELIMITERS = ['|', '\t', ';', ','];
const HEADER_SEARCH_LINES = 20;
const CHUNK_BYTES = 32_768;
const DIALECT: Options = { relax_quotes: true, relax_column_count: true, trim: true, record_delimiter: '\n' };

export interface TableRow {
  /** Where the row starts in the file, from 1. */
  line: number;
  /** By column: a known column under its own name, any other under its header. */
  cells: Map<string, string>;
}

export interface TableColumns {
  /** The header is the first line that names all of these. */
  required: readonly string[];
  optional?: readonly string[];
}

/**
 * Today: `TableScan` in @matchday/tables, which skips bad rows where this refuses the file.
 *
 * Reads delimited text as spreadsheets save it: any of four delimiters, a title above the header, headers in any
 * order and case, blank rows and quoted cells. Errors name the line but never quote it, since they reach the logs.
 */
export async function* parseTable(text: string, columns: TableColumns): AsyncGenerator<TableRow> {
  const { delimiter, names, line: headerLine, bodyAt } = findHeader(text, columns);
  const parser = Readable.from(inChunks(Buffer.from(text.slice(bodyAt)))).pipe(
    parse({ ...DIALECT, delimiter }),
  );
  let nextLine = headerLine + 1;
  try {
    for await (const values of parser as AsyncIterable<string[]>) {
      const line = nextLine;
      nextLine += values.reduce((lines, value) => lines + countLineEnds(value), 1);
      if (values.every((value) => value.trim() === '')) continue;
      // Exports that were joined end to end repeat their header.
      if (names.every((name, at) => comparableName(values[at] ?? '') === comparableName(name))) continue;
      if (values.length < names.length || values.slice(names.length).some(Boolean)) {
        throw new UserError(
          `line ${line}: the row has ${values.length} cells, but the header has ${names.length}`,
        );
      }
      const cells = new Map<string, string>();
      names.forEach((name, index) => name && cells.set(name, values[index]!.trim()));
      yield { line, cells };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isOpenQuote = error.code === 'CSV_QUOTE_NOT_CLOSED';
    const line = isOpenQuote ? nextLine : headerLine + Number(error.lines);
    throw new UserError(
      `line ${line}: ${isOpenQuote ? 'a quote is never closed' : 'a quote is out of place'}`,
    );
  }
}

function findHeader(text: string, { required, optional = [] }: TableColumns) {
  const known = new Map([...required, ...optional].map((name) => [comparableName(name), name]));
  let closest = { line: 1, missing: required };
  let bodyAt = 0;
  for (const [index, lineText] of text.split('\n', HEADER_SEARCH_LINES).entries()) {
    const line = index + 1;
    bodyAt += lineText.length + 1;
    const candidates = DELIMITERS.map((delimiter) => ({ delimiter, cells: splitLine(lineText, delimiter) }));
    for (const { delimiter, cells } of candidates.sort((a, b) => b.cells.length - a.cells.length)) {
      const names = cells.map((cell) => known.get(comparableName(cell)) ?? cell);
      while (names.at(-1) === '') names.pop();
      const missing = required.filter((name) => !names.includes(name));
      if (missing.length < closest.missing.length) closest = { line, missing };
      if (missing.length > 0 || names.length === 0) continue;
      const twice = names.find((name, at) => name !== '' && names.indexOf(name) !== at);
      if (twice)
        throw new UserError(`line ${line}: the header has the column ${JSON.stringify(twice)} twice`);
      return { delimiter, names, line, bodyAt };
    }
  }
  if (text.trim() === '') throw new UserError('the file is empty');
  throw new UserError(`line ${closest.line}: the header lacks ${closest.missing.join(', ')}`);
}

function splitLine(line: string, delimiter: string): string[] {
  try {
    return parseLine(line, { ...DIALECT, delimiter })[0] ?? [];
  } catch {
    return []; // a title may hold any quotes
  }
}

function countLineEnds(value: string): number {
  return value.includes('\n') ? value.split('\n').length - 1 : 0;
}

/** A large file must not hold up the requests that go on using the last one. */
async function* inChunks(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    yield bytes.subarray(at, at + CHUNK_BYTES);
    await yieldToRequests();
  }
}

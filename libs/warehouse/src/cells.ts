import type { DuckDBResult, DuckDBValueConverter } from '@duckdb/node-api';
import { formatTime } from '@matchday/contracts';

/** A value of a result. Times are RFC 3339 text, and a whole number is a bigint only if a number would round it. */
export type Cell = null | boolean | number | bigint | string | Cell[] | { [name: string]: Cell };

const MAX_DATE_MS = 8.64e15;

/** A result's rows, a batch at a time. */
export async function* cellsOf(result: DuckDBResult): AsyncIterable<Cell[][]> {
  const isJson = result.columnNames().map((_, column) => result.columnLogicalType(column).alias === 'JSON');
  for await (const rows of result.yieldConvertedRows(await cellConverter())) {
    yield rows.map((row) =>
      row.map((cell, column) => (isJson[column] && typeof cell === 'string' ? parseJson(cell) : cell)),
    );
  }
}

async function cellConverter(): Promise<DuckDBValueConverter<Cell>> {
  const duckdb = await import('@duckdb/node-api');
  return (value, type, converter) => {
    if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    if (value instanceof duckdb.DuckDBDecimalValue) return value.toDouble();
    if (value instanceof duckdb.DuckDBIntervalValue) return value.toString();
    if (value instanceof duckdb.DuckDBTimestampTZValue || value instanceof duckdb.DuckDBTimestampValue) {
      const epochMs = Number(value.micros / 1000n);
      return Math.abs(epochMs) <= MAX_DATE_MS ? formatTime(epochMs) : value.toString();
    }
    return duckdb.JsonDuckDBValueConverter(value, type, converter as never);
  };
}

function parseJson(text: string): Cell {
  const keepLongIntegers = (
    _key: string,
    value: unknown,
    { source = '' }: { source?: string } = {},
  ): unknown => (/^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? BigInt(source) : value);
  try {
    return JSON.parse(text, keepLongIntegers) as Cell;
  } catch {
    return text; // DuckDB's JSON also takes NaN and trailing commas
  }
}

import type { Column } from './columns.js';
import { duckDbType, literal } from './duckdb-text.js';

/** The few places where the two warehouses' SQL differs. Each view is written once, against this. */
export interface Dialect {
  now: string;
  /** One of our tables or views. */
  table(name: string): string;
  /** A column, or a dotted path into one. */
  column(path: string): string;
  /** Whole seconds, rounded down. */
  epochSeconds(time: string): string;
  minutesBefore(time: string, minutes: number): string;
  /** The start of the period that holds `time`, with periods aligned to the epoch. */
  periodStart(time: string, periodSeconds: number): string;
  /** The field of a JSON object, as the column's type. It is null where it is missing or of another type. */
  jsonField(json: string, field: Column): string;
  /** A query for every element of every row's list. */
  elements(table: string, column: string): string;
}

function quoting(mark: string): (path: string) => string {
  return (path) => `${mark}${path.replaceAll('.', `${mark}.${mark}`)}${mark}`;
}

/** `dataset` is `dataset` or `project.dataset`. */
export function bigQueryDialect(dataset: string, nowMs?: number): Dialect {
  return {
    now: nowMs === undefined ? 'CURRENT_TIMESTAMP()' : `TIMESTAMP_MILLIS(${nowMs})`,
    table: (name) => `\`${dataset}.${name}\``,
    column: quoting('`'),
    epochSeconds: (time) => `UNIX_SECONDS(${time})`,
    minutesBefore: (time, minutes) => `TIMESTAMP_SUB(${time}, INTERVAL ${minutes} MINUTE)`,
    periodStart: (time, seconds) => `TIMESTAMP_SECONDS(DIV(UNIX_SECONDS(${time}), ${seconds}) * ${seconds})`,
    jsonField: bigQueryField,
    elements: (table, column) => `SELECT element FROM ${table}, UNNEST(${column}) AS element`,
  };
}

function bigQueryField(json: string, field: Column): string {
  const value = `${json}[${JSON.stringify(field.name)}]`;
  if (field.mode !== 'REPEATED') return bigQueryValue(value, field);
  // A result cannot hold a list with a null in it.
  const item = bigQueryValue('item', field);
  return `ARRAY(SELECT ${item} FROM UNNEST(JSON_QUERY_ARRAY(${value})) AS item WITH OFFSET AS place WHERE ${item} IS NOT NULL ORDER BY place)`;
}

function bigQueryValue(json: string, { type, fields = [] }: Column): string {
  return {
    STRING: `LAX_STRING(${json})`,
    INTEGER: `LAX_INT64(${json})`,
    FLOAT: `LAX_FLOAT64(${json})`,
    BOOLEAN: `LAX_BOOL(${json})`,
    TIMESTAMP: `SAFE_CAST(LAX_STRING(${json}) AS TIMESTAMP)`,
    JSON: json,
    RECORD: `STRUCT(${fields.map((field) => `${bigQueryField(json, field)} AS \`${field.name}\``).join(', ')})`,
  }[type];
}

export function duckDbDialect(nowMs?: number): Dialect {
  return {
    now: nowMs === undefined ? 'now()' : `to_timestamp(${nowMs} / 1000)`,
    table: quoting('"'),
    column: quoting('"'),
    epochSeconds: (time) => `(epoch_ms(${time}) // 1000)`,
    minutesBefore: (time, minutes) => `(${time} - INTERVAL ${minutes} MINUTE)`,
    periodStart: (time, seconds) => `to_timestamp(epoch_ms(${time}) // ${seconds * 1000} * ${seconds})`,
    jsonField(json, field) {
      const pointer = `/${field.name.replaceAll('~', '~0').replaceAll('/', '~1')}`;
      return `json_transform(json_extract(${json}, ${literal(pointer)}), ${literal(JSON.stringify(duckDbType(field)))})`;
    },
    elements: (table, column) => `SELECT unnest(${column}) FROM ${table}`,
  };
}

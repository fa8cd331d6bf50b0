import type { z } from 'zod';
import { UserError } from '@matchday/core';
import { decodeText, parseTable } from '@matchday/storage';
import { demand, demandOptions } from './mistake.js';
import type { FieldOf } from './words/fields.js';
import { demandField, demandSchema, fieldsOf } from './words/schemas.js';
import { inOwnBucket, type SideInput } from './words/side-inputs.js';

export interface Rows<Row> {
  get(key: string): Row | undefined;
}

export type Table<Row> = SideInput<Rows<Row>>;

/** A watched file of rows, for `lookUp`. It shows on `/status` under its file's name. */
export function table<Schema extends z.ZodObject>(
  uri: string,
  schema: Schema,
  options: { key: FieldOf<z.output<Schema>> },
): Table<z.output<Schema>> {
  demand(
    typeof uri === 'string' && /^gs:\/\/[^/]+\/./.test(uri),
    `${JSON.stringify(uri)} is no file in a bucket: write a URI such as gs://matchday/prices.csv`,
  );
  demandSchema(schema, 'table()');
  demandOptions(options, ['key'], 'table()');
  demandField(options.key, fieldsOf(schema), "a table's key");
  return {
    uri,
    open: (host) =>
      host.watcher.file<Rows<z.output<Schema>>>(uri.replace(/^gs:\/\/[^/]+\//, ''), {
        uri: inOwnBucket(uri, host),
        parse: (bytes) => readRows(decodeText(bytes, host.settings.TEXT_ENCODING), schema, options.key),
        whenAbsent: new Map(),
      }),
  };
}

async function readRows<Schema extends z.ZodObject>(
  text: string,
  schema: Schema,
  key: keyof z.output<Schema>,
): Promise<Rows<z.output<Schema>>> {
  const rows = new Map<string, z.output<Schema>>();
  for await (const { line, cells } of parseTable(text, { required: Object.keys(schema.shape) })) {
    const { data, error } = schema.safeParse(Object.fromEntries(cells));
    if (error) throw new UserError(`line ${line}: ${error.issues[0]!.path.join('.')} is not valid`);
    rows.set(String(data[key]), data);
  }
  return rows;
}

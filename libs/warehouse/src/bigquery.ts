// What a deployment needs in order to keep every output in BigQuery. Nothing here calls Google.
import { tablesWith } from './catalogue.js';
import type { Column } from './columns.js';
import { bigQueryDialect } from './dialect.js';
import { logRow, type PipelineTopic } from './pipeline-tables.js';
import { METADATA_COLUMNS } from './tables.js';
import { viewsIn, type View } from './views.js';

/** A table, and how a subscription with `use_table_schema` must write to it. */
export interface BigQueryTable {
  topic: string;
  name: string;
  description: string;
  schema: Column[];
  /** The table is partitioned by this column's day. */
  partitionField: string;
  clustering: string[];
  writeMetadata: boolean;
  /** Its partitions expire after `MEMBER_DATA_DAYS`. */
  holdsMemberData: boolean;
  /** The subscription's JavaScript transform, for a table that needs one. */
  transform?: { functionName: string; code: string };
}

export function bigQueryTables(topics: readonly PipelineTopic[] = []): BigQueryTable[] {
  return tablesWith(topics).map((table) => {
    const {
      topic,
      name,
      view,
      columns,
      hasPublishTime,
      holdsMemberData,
      timeColumn,
      clustering = [],
    } = table;
    const jsonColumns = columns.filter(({ type }) => type === 'JSON').map((column) => column.name);
    return {
      topic,
      name,
      description: `Every delivery of ${topic}, with repeats. Query the view ${view}.`,
      schema: hasPublishTime ? [...columns, ...METADATA_COLUMNS] : columns,
      partitionField: timeColumn ?? 'publish_time',
      clustering,
      writeMetadata: hasPublishTime,
      holdsMemberData,
      ...(jsonColumns.length > 0 && { transform: table.fields ? keepWhole() : quoteJson(jsonColumns) }),
    };
  });
}

/** The views and named queries, in an order in which they can be created. `nowMs` fixes their "now". */
export function bigQueryViews(
  dataset: string,
  nowMs?: number,
  topics: readonly PipelineTopic[] = [],
): View[] {
  return viewsIn(bigQueryDialect(dataset, nowMs), tablesWith(topics));
}

/** A subscription fills a JSON column from a string that holds JSON, not from an object. */
function quoteJson(names: string[]): BigQueryTable['transform'] {
  const code = `function quoteJson(message, metadata) {
  const row = JSON.parse(message.data);
  for (const name of ${JSON.stringify(names)}) row[name] = JSON.stringify(row[name]);
  return { data: JSON.stringify(row), attributes: message.attributes };
}
`;
  return { functionName: 'quoteJson', code };
}

function keepWhole(): BigQueryTable['transform'] {
  const code = `function keepWhole(message, metadata) {
  const row = (${logRow.toString()})(JSON.parse(message.data), message.attributes || {}, metadata.message_id);
  row.data = message.data;
  return { data: JSON.stringify(row), attributes: message.attributes };
}
`;
  return { functionName: 'keepWhole', code };
}

// What the local warehouse stores, and the journal's line for each message.
import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { formatTime, TOPICS, type OutputTopic } from '@matchday/contracts';
import { messageOf } from '@matchday/core';
import { columnsOf, type Column } from './columns.js';
import { commonColumns, TABLES } from './tables.js';

export interface KeptMessage {
  publishTimeMs: number;
  data: Buffer;
}

/** Holds the messages that do not fit their topic's schema: anyone can publish to an output topic. */
export const UNREADABLE_TABLE = 'unreadable';

const unreadable = z.object({
  topic: z.string(),
  detail: z.string(),
  message: z.string(),
  message_encoding: z.string().optional(),
  publish_time: z.iso.datetime(),
});

export const LOCAL_TABLES: { name: string; columns: Column[] }[] = [
  ...TABLES.map((table) => ({ name: table.name, columns: commonColumns(table) })),
  { name: UNREADABLE_TABLE, columns: columnsOf(unreadable) },
];

const TABLE_OF_TOPIC = new Map(TABLES.map((table) => [table.topic, table]));
/** Each escape in JSON text; the group is half a surrogate pair, for which DuckDB would refuse the whole line. */
const ESCAPE = /\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\./gi;

export function journalLine(topic: OutputTopic, { data, publishTimeMs }: KeptMessage): string {
  const table = TABLE_OF_TOPIC.get(topic)!;
  const line = (name: string, row: string): string =>
    `{"table":"${name}","publish_time":"${formatTime(publishTimeMs)}","row":${wellFormed(row)}}\n`;
  try {
    if (!isUtf8(data)) throw new Error('the message is not UTF-8');
    const text = data.toString();
    const checked = TOPICS[topic].schema.parse(JSON.parse(text));
    // Records that are quoted as they were sent stay text, since parsing rounds long numbers.
    const quotesRecords = table.columns.some(({ type }) => type === 'JSON');
    return line(table.name, quotesRecords ? text.replaceAll(/[\r\n]/g, ' ') : JSON.stringify(checked));
  } catch (error) {
    const detail = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    const encoding = isUtf8(data) ? undefined : 'base64';
    const row = { topic, detail, message: data.toString(encoding), message_encoding: encoding };
    return line(UNREADABLE_TABLE, JSON.stringify(row));
  }
}

function wellFormed(json: string): string {
  return json.replace(ESCAPE, (escape, half) => (half ? '\\ufffd' : escape));
}

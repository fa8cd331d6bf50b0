import { z } from 'zod';
import { TIME_FORMS, TOPICS, type TopicName } from '@matchday/contracts';
import { messageOf, UserError } from '@matchday/core';
import { parseTable, type TableRow } from '@matchday/storage';
import { provenMarks, readNumber, type DecimalMark } from './numbers.js';
import type { FileRecord } from './records-file.js';

/** How databases, spreadsheets and pandas write "no value". */
const NO_VALUE = /^(|null|none|nan|#?n\/a|\\N)$/i;
const LOCAL_DATE = /^\d{1,4}[/.]\d{1,2}[/.]\d{1,4}(\s|,|T|$)|^\d{1,2}-\w{1,3}-\d{2,4}(\s|$)/;
/** What a spreadsheet makes of a long whole number. The digits that it cut are gone. */
const ROUNDED_BY_SPREADSHEET = /^\d[.,]\d{1,5}E\+\d\d$/;

interface Column {
  kind: 'time' | 'number' | 'text';
  required: boolean;
  accepts: (value: unknown) => boolean;
}

/** One JSON record for each row. Known columns get their field's name and type; any other is kept as text. */
export async function tableRecords(topic: TopicName, text: string): Promise<FileRecord[]> {
  const columns = columnsOf(topic);
  const rows = await readRows(text, columns);
  const numeric = [...columns].filter(([, { kind }]) => kind !== 'text').map(([name]) => name);
  const marks = provenMarks(rows.flatMap(({ cells }) => numeric.map((name) => cells.get(name) ?? '')));
  return rows.map(({ line, cells }) => {
    const fields = [...cells].map(([name, cell]) => {
      const column = columns.get(name);
      try {
        return [name, column ? cellValue(cell, column, marks) : cell];
      } catch (error) {
        throw new UserError(`line ${line}: ${name} is "${cell}", ${messageOf(error)}`);
      }
    });
    return { line, text: JSON.stringify(Object.fromEntries(fields)) };
  });
}

async function readRows(text: string, columns: Map<string, Column>): Promise<TableRow[]> {
  const required = [...columns].filter(([, column]) => column.required).map(([name]) => name);
  try {
    return await Array.fromAsync(parseTable(text, { required, optional: [...columns.keys()] }));
  } catch (error) {
    if (!messageOf(error).includes('the header lacks')) throw error;
    throw new UserError(
      `${messageOf(error)}. It was read as a table, since it is not JSON; --raw sends it as it is`,
    );
  }
}

function columnsOf(topic: TopicName): Map<string, Column> {
  const { schema, timeField } = TOPICS[topic];
  const { shape } = (schema instanceof z.ZodPipe ? schema.out : schema) as z.ZodObject<
    Record<string, z.ZodType>
  >;
  return new Map(
    Object.entries(shape).map(([name, field]): [string, Column] => {
      const accepts = (value: unknown): boolean => field.safeParse(value).success;
      const kind = name === timeField ? 'time' : accepts(1) && !accepts('text') ? 'number' : 'text';
      // A record may lack its member, but a table without that column would be ignored row by row.
      return [name, { kind, accepts, required: !accepts(undefined) || name === 'member_id' }];
    }),
  );
}

function cellValue(cell: string, { kind, accepts }: Column, marks: Set<DecimalMark>): string | number | null {
  if (NO_VALUE.test(cell) && (accepts(null) || cell === '')) return null;
  if (kind !== 'number' && ROUNDED_BY_SPREADSHEET.test(cell)) {
    throw new Error('which a spreadsheet has rounded. Format that column as text and save it again');
  }
  if (kind === 'text') return cell;
  if (kind === 'time' && LOCAL_DATE.test(cell))
    throw new Error(`a date that countries read differently. Write ${TIME_FORMS}`);

  const [withPoint, withComma] = [readNumber(cell, '.'), readNumber(cell, ',')];
  // What is no number goes as it is: it may be an ISO time, and otherwise its row is rejected alone.
  if (withPoint === undefined || withComma === undefined || withPoint === withComma)
    return withPoint ?? withComma ?? cell;
  if (accepts(withPoint) !== accepts(withComma)) return accepts(withPoint) ? withPoint : withComma;
  if (marks.size === 1) return marks.has('.') ? withPoint : withComma;
  if (marks.size === 0 && cell.includes('.')) return withPoint;
  throw new Error(
    `which could be ${withPoint} or ${withComma}. Write it with a decimal point and no thousands separator`,
  );
}

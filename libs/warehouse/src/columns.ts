import { z } from 'zod';

/** A column, as BigQuery's JSON schemas write it. None is required, so that a release can add one. */
export interface Column {
  name: string;
  type: 'STRING' | 'INTEGER' | 'FLOAT' | 'BOOLEAN' | 'TIMESTAMP' | 'JSON' | 'RECORD';
  mode: 'NULLABLE' | 'REPEATED';
  description?: string;
  fields?: Column[];
}

type JsonSchema = z.core.JSONSchema.JSONSchema;
type Shape = Omit<Column, 'name'>;

const SCALARS: Partial<Record<string, Column['type']>> = {
  string: 'STRING',
  integer: 'INTEGER',
  number: 'FLOAT',
  boolean: 'BOOLEAN',
};

/** The columns that hold a message of this schema. */
export function columnsOf(schema: z.ZodType): Column[] {
  return fieldsOf(z.toJSONSchema(schema, { io: 'output', unrepresentable: 'any' }));
}

function fieldsOf({ properties = {} }: JsonSchema): Column[] {
  return Object.entries(properties as Record<string, JsonSchema>).map(([name, field]) => ({
    name,
    ...shapeOf(field),
    ...(field.description && { description: field.description }),
  }));
}

function shapeOf(schema: JsonSchema): Shape {
  const mode = 'NULLABLE';
  if (schema.anyOf) return mergedShape(schema.anyOf.filter((choice) => choice.type !== 'null').map(shapeOf));
  // An id is the result of a transform, which JSON Schema leaves without a type.
  const type = [schema.type ?? 'string'].flat().find((each) => each !== 'null')!;
  if (type === 'array') {
    const item = shapeOf(schema.items as JsonSchema);
    return item.type === 'JSON' ? item : { ...item, mode: 'REPEATED' };
  }
  if (type === 'object') {
    return schema.properties ? { type: 'RECORD', mode, fields: fieldsOf(schema) } : { type: 'JSON', mode };
  }
  return { type: schema.format === 'date-time' ? 'TIMESTAMP' : SCALARS[type]!, mode };
}

/** A choice of objects becomes one record with the fields of them all. */
function mergedShape(choices: Shape[]): Shape {
  if (choices.length === 1) return choices[0]!;
  if (choices.some(({ type }) => type !== 'RECORD'))
    throw new Error('A column cannot hold values of two types');
  const fields = new Map(choices.flatMap((choice) => choice.fields!).map((field) => [field.name, field]));
  return { ...choices[0]!, fields: [...fields.values()] };
}

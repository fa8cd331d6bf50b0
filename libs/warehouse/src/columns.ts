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

const ANY_JSON: Shape = { type: 'JSON', mode: 'NULLABLE' };
const SCALARS: Partial<Record<string, Column['type']>> = {
  string: 'STRING',
  integer: 'INTEGER',
  number: 'FLOAT',
  boolean: 'BOOLEAN',
};

/** The columns that hold a message of this schema. */
export function columnsOf(schema: z.ZodType): Column[] {
  // An id is the result of a transform, which JSON Schema leaves without a type.
  return fieldsOf(z.toJSONSchema(schema, { io: 'output', unrepresentable: 'any' }), 'STRING');
}

/** `untyped` is the type of a field whose schema gives none. What no other type can hold is JSON. */
export function fieldsOf({ properties = {} }: JsonSchema, untyped: Column['type']): Column[] {
  return Object.entries(properties as Record<string, JsonSchema>).map(([name, field]) => ({
    name,
    ...shapeOf(field, untyped),
    ...(field.description && { description: field.description }),
  }));
}

function shapeOf(schema: JsonSchema, untyped: Column['type']): Shape {
  const mode = 'NULLABLE';
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices)
    return mergedShape(
      choices.filter(({ type }) => type !== 'null').map((choice) => shapeOf(choice, untyped)),
    );
  const [type, ...otherTypes] = [schema.type ?? []].flat().filter((each) => each !== 'null');
  if (!type) return { type: untyped, mode };
  if (otherTypes.length > 0) return ANY_JSON;
  if (type === 'array') {
    const item =
      schema.items && !schema.prefixItems ? shapeOf(schema.items as JsonSchema, untyped) : ANY_JSON;
    return item.type === 'JSON' || item.mode === 'REPEATED' ? ANY_JSON : { ...item, mode: 'REPEATED' };
  }
  if (type === 'object') return recordOf(fieldsOf(schema, untyped));
  return { type: schema.format === 'date-time' ? 'TIMESTAMP' : SCALARS[type]!, mode };
}

/** A choice of objects becomes one record with the fields of them all. */
function mergedShape(choices: Shape[]): Shape {
  const [first] = choices;
  if (!first || choices.some(({ type, mode }) => type !== first.type || mode !== first.mode)) return ANY_JSON;
  if (!first.fields) return first;
  const named = Map.groupBy(
    choices.flatMap((choice) => choice.fields!),
    ({ name }) => name,
  );
  const merged = recordOf([...named].map(([name, shapes]) => ({ ...mergedShape(shapes), name })));
  return merged.fields ? { ...merged, mode: first.mode } : merged;
}

function recordOf(fields: Column[]): Shape {
  const plainNames = fields.map(({ name }) => name.toLowerCase()).filter((name) => /^[a-z_]\w*$/.test(name));
  const fitsSql = fields.length > 0 && new Set(plainNames).size === fields.length;
  return fitsSql ? { type: 'RECORD', mode: 'NULLABLE', fields } : ANY_JSON;
}

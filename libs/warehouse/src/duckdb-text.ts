import type { Column } from './columns.js';

const TYPES = {
  STRING: 'VARCHAR',
  INTEGER: 'BIGINT',
  FLOAT: 'DOUBLE',
  BOOLEAN: 'BOOLEAN',
  TIMESTAMP: 'TIMESTAMPTZ',
  JSON: 'JSON',
} as const;

export function duckDbType({ type, mode, fields = [] }: Omit<Column, 'name'>): string {
  const single = type === 'RECORD' ? `STRUCT(${fields.map(definitionOf).join(', ')})` : TYPES[type];
  return `${single}${mode === 'REPEATED' ? '[]' : ''}`;
}

export function definitionOf(column: Column): string {
  return `"${column.name}" ${duckDbType(column)}`;
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

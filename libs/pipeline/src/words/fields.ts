import { demand } from '../mistake.js';

/** The names of `T`'s fields that hold a `Value`. */
export type FieldOf<T, Value = unknown> = {
  [Name in keyof T & string]-?: T[Name] extends Value ? Name : never;
}[keyof T & string];

/** A field's name, or a function of the record. */
export type Selector<T, Value> = FieldOf<T, Value> | ((record: T) => Value);

/** What can be a key. It is read as text, and a record with none is counted as ignored. */
export type Key = string | number | boolean | null | undefined;

export function selecting(selector: unknown, word: string): (record: unknown) => unknown {
  if (typeof selector === 'function') return selector as (record: unknown) => unknown;
  demand(typeof selector === 'string', `${word} takes a field's name or a function of the record`);
  return (record) => (record as Record<string, unknown>)[selector];
}

export function keyText(key: unknown): string | undefined {
  if (typeof key === 'string') return key;
  if (key == null) return undefined;
  if (typeof key === 'boolean' || Number.isFinite(key)) return (key as number | boolean).toString();
  throw new TypeError(`a key must be text or a number, not ${describeValue(key)}`);
}

/** Says what kind of thing a value is, without quoting a record. */
export function describeValue(value: unknown): string {
  if (value == null || typeof value === 'number') return String(value);
  if (value instanceof Promise) return 'a promise';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import type { z } from 'zod';
import { comparableName, UserError } from '@matchday/core';
import { decodeText } from './text.js';

export type JsonPath = PropertyKey[];
/** Throws an error that names the line and the path of a value. */
export type FailAt = (path: JsonPath, cause: string) => never;

export interface JsonFileForm<T> {
  /** Completes "is not a field of …". */
  title: string;
  schema: z.ZodType<T>;
  /** Every field name of the schema, at any depth. */
  fields: string[];
  /** Fields whose keys are users' ids. They keep their case, and are read as a Map. */
  maps?: string[];
  /** Fields for which blank text means "not set". */
  labels?: string[];
}

/**
 * Reads a file that people write: JSON, with comments, trailing commas and any case of field names.
 * Errors name the line, and quote no value.
 */
export function parseJsonFile<T>(
  bytes: Buffer,
  form: JsonFileForm<T>,
  codePage?: string,
): { value: T; fail: FailAt } {
  try {
    return parseText(decodeText(bytes, codePage), form);
  } catch (error) {
    throw error instanceof RangeError ? new UserError('the file is nested too deeply') : error;
  }
}

function parseText<T>(text: string, form: JsonFileForm<T>): { value: T; fail: FailAt } {
  const lineAt = (offset: number): number => text.slice(0, offset).split('\n').length;
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors[0]) {
    const { offset, error } = errors[0]!;
    const cause = printParseErrorCode(error)
      .replaceAll(/\B[A-Z]/g, ' $&')
      .toLowerCase();
    throw new UserError(`line ${lineAt(offset)}: not valid JSON (${cause})`);
  }

  const offsets = new Map<string, number>();
  const fail: FailAt = (path, cause) => {
    const known = path
      .map((_, dropped) => path.slice(0, path.length - dropped).join('.'))
      .find((at) => offsets.has(at));
    throw new UserError(
      `line ${lineAt(offsets.get(known ?? '') ?? 0)}: ${path.join('.') || 'the file'}: ${cause}`,
    );
  };
  const fieldNames = new Map(form.fields.map((name) => [comparableName(name), name]));

  const valueOf = (node: Node, path: JsonPath): unknown => {
    offsets.set(path.join('.'), node.offset);
    const { children = [] } = node;
    if (node.type === 'array') return children.map((child, index) => valueOf(child, [...path, index]));
    if (node.type !== 'object') return node.value;

    const isMap = form.maps?.includes(String(path.at(-1)));
    const entries = new Map<string, unknown>();
    for (const [key, child] of children.map((property) => property.children as [Node, Node])) {
      const written = key.value as string;
      const name = isMap ? written : (fieldNames.get(comparableName(written)) ?? written);
      const value = valueOf(child, [...path, name]);
      if (entries.has(name)) fail([...path, name], 'is given twice');
      const isBlankLabel =
        !isMap && form.labels?.includes(name) && typeof value === 'string' && !value.trim();
      if (value !== null && !isBlankLabel) entries.set(name, value);
    }
    return isMap ? entries : Object.fromEntries(entries);
  };

  const checked = form.schema.safeParse(valueOf(tree, []));
  if (checked.success) return { value: checked.data, fail };
  // A misspelt field is also a missing one, and the spelling is the more useful to hear of.
  const unknown = checked.error.issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown) fail([...unknown.path, unknown.keys[0]!], `is not a field of ${form.title}`);
  const { path, message } = checked.error.issues[0]!;
  return fail(path, message);
}

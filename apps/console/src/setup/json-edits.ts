import { isDeepStrictEqual } from 'node:util';
import { applyEdits, modify, type JSONPath } from 'jsonc-parser';
import { isJsonObject, jsonText } from '@matchday/core';

const FORMAT = { formattingOptions: { insertSpaces: true, tabSize: 2 } };

/**
 * Text that `read`s as `wanted`, with as little changed as can be, so that an engineer's comments and layout last.
 * Where that fails, as when the file spells a field in its own way, it is written anew.
 */
export function rewritten(
  text: string | undefined,
  wanted: unknown,
  read: (text: string) => unknown,
): string {
  if (text === undefined) return jsonText(wanted);
  try {
    let edited = text;
    for (const [path, value] of differences(read(text), wanted, []))
      edited = applyEdits(edited, modify(edited, path, value, FORMAT));
    return isDeepStrictEqual(read(edited), wanted) ? edited : jsonText(wanted);
  } catch {
    return jsonText(wanted);
  }
}

type Edit = [path: JSONPath, value: unknown];

function* differences(before: unknown, after: unknown, path: JSONPath): Generator<Edit> {
  if (isDeepStrictEqual(before, after)) return;
  if (hasIds(before) && hasIds(after) && before.length > 0) {
    const ids = new Set(after.map(({ id }) => id));
    for (let index = before.length - 1; index >= 0; index--)
      if (!ids.has(before[index]!.id)) yield [[...path, index], undefined];
    const kept = before.filter(({ id }) => ids.has(id));
    for (const [index, item] of after.entries()) yield* differences(kept[index], item, [...path, index]);
  } else if (isJsonObject(before) && isJsonObject(after)) {
    for (const key of new Set([...Object.keys(before), ...Object.keys(after)]))
      yield* differences(before[key], after[key], [...path, key]);
  } else {
    yield [path, after];
  }
}

function hasIds(value: unknown): value is { id: unknown }[] {
  return Array.isArray(value) && value.every((item) => isJsonObject(item) && 'id' in item);
}

/** The value of JSON text, or undefined if it is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isJson(text: string): boolean {
  return parseJson(text) !== undefined;
}

/** The text of a JSON file that people may read and edit. */
export function jsonText(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

export type JsonObject = Record<string, unknown>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `Member ID`, `memberId` and `member_id` are one name. */
export function comparableName(name: string): string {
  return name.toLowerCase().replaceAll(/[\s_.-]/g, '');
}

/** A primitive, perhaps with its logical type, or the full name of an enum. */
const AVRO_TYPE = /^(string|bytes|int|long|float|double|boolean)$|^\w+(\.[\w-]+)+$/;

/** Avro's JSON encoding writes a nullable field as `{"string": "M1"}`. Any other value comes back as it is. */
export function withoutAvroUnion(value: unknown): unknown {
  if (!isJsonObject(value)) return value;
  const [type = '', ...others] = Object.keys(value);
  return others.length === 0 && AVRO_TYPE.test(type) && typeof value[type] !== 'object' ? value[type] : value;
}

/** A field of a record that an output quotes. That is as it was sent, so the name may be in any case style. */
export function sentField(record: JsonObject, name: string): unknown {
  const key = Object.hasOwn(record, name)
    ? name
    : Object.keys(record).find((sent) => comparableName(sent) === comparableName(name));
  return key === undefined ? undefined : withoutAvroUnion(record[key]);
}

// Just enough of protobuf's wire format to look into an ONNX file, without copying its weights.
import protobuf from 'protobufjs/minimal.js';

/** Field numbers of onnx.proto. */
export const MODEL = { graph: 7, metadata: 14 };
export const GRAPH = { node: 1, initializer: 5, input: 11, output: 12 };
export const NODE = { input: 1, output: 2, operator: 4, attribute: 5 };
export const ATTRIBUTE = { tensor: 5, graph: 6, tensors: 10, graphs: 11 };
export const TENSOR = { rawData: 9, externalData: 13, dataLocation: 14 };
export const VALUE = { name: 1 };
const ENTRY = { key: 1, value: 2 };

const LENGTH_DELIMITED = 2;
const MAX_NAME_BYTES = 500;
const MAX_VALUE_BYTES = 1_000_000;
const MAX_ENTRIES = 100;
const NOTHING = new Uint8Array();

export const CORRUPT = 'The file is corrupt, half-written or not ONNX';

export interface Field {
  number: number;
  /** Where the field stands in its message, tag and all. */
  start: number;
  end: number;
  content: Uint8Array;
}

export function* fieldsOf(message: Uint8Array): Generator<Field> {
  const reader = protobuf.Reader.create(message);
  while (reader.pos < reader.len) yield readField(reader);
}

function readField(reader: protobuf.Reader): Field {
  try {
    const start = reader.pos;
    const tag = reader.uint32();
    if (tag >>> 3 === 0) throw new Error('a field has no number');
    let content: Uint8Array = NOTHING;
    if ((tag & 7) === LENGTH_DELIMITED) content = reader.bytes();
    else reader.skipType(tag & 7);
    return { number: tag >>> 3, start, end: reader.pos, content };
  } catch (error) {
    throw new Error(`${CORRUPT}. Export or upload it again`, { cause: error });
  }
}

export function* contentsOf(message: Uint8Array, number: number): Generator<Uint8Array> {
  for (const field of fieldsOf(message)) if (field.number === number) yield field.content;
}

/** The first such field, as text. */
export function textOf(message: Uint8Array, number: number, maxBytes = MAX_NAME_BYTES): string {
  const [content] = contentsOf(message, number);
  return new TextDecoder().decode(content?.subarray(0, maxBytes));
}

/** A repeated field of keys and values. */
export function entriesOf(message: Uint8Array, number: number): Map<string, string> {
  return new Map(
    contentsOf(message, number)
      .take(MAX_ENTRIES)
      .map((entry) => [textOf(entry, ENTRY.key), textOf(entry, ENTRY.value, MAX_VALUE_BYTES)]),
  );
}

/** A field, as pieces to be joined: joining at each level would copy the weights each time. */
export function encode(number: number, pieces: Uint8Array[]): Uint8Array[] {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  return [
    protobuf.Writer.create()
      .uint32((number << 3) | LENGTH_DELIMITED)
      .uint32(length)
      .finish(),
    ...pieces,
  ];
}

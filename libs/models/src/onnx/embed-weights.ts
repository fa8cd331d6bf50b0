// Makes one self-contained ONNX file from a weightless graph. Field numbers are those of onnx.proto.
import protobuf from 'protobufjs/minimal.js';

const MODEL_GRAPH = 7;
const GRAPH_INITIALIZER = 5;
const TENSOR = { rawData: 9, externalData: 13, dataLocation: 14 };
const LENGTH_DELIMITED = 2;

interface Field {
  number: number;
  /** The field as it stands in the message, tag and all. */
  encoded: Uint8Array;
  content: Uint8Array;
}

export function embedWeights(model: Uint8Array, weights: Uint8Array): Buffer {
  return rewrite(model, MODEL_GRAPH, (graph) =>
    rewrite(graph, GRAPH_INITIALIZER, (tensor) => withData(tensor, weights)),
  );
}

function withData(tensor: Uint8Array, weights: Uint8Array): Buffer {
  const fields = fieldsOf(tensor);
  const entries = fields
    .filter(({ number }) => number === TENSOR.externalData)
    .map(({ content }) => fieldsOf(content).map((part) => Buffer.from(part.content).toString()));
  const { offset, length } = Object.fromEntries(entries) as Record<string, string>;
  const data = weights.subarray(Number(offset), Number(offset) + Number(length));
  const kept = fields.filter(
    ({ number }) => number !== TENSOR.externalData && number !== TENSOR.dataLocation,
  );
  return Buffer.concat([...kept.map(({ encoded }) => encoded), ...encode(TENSOR.rawData, data)]);
}

function rewrite(message: Uint8Array, number: number, change: (content: Uint8Array) => Uint8Array): Buffer {
  return Buffer.concat(
    fieldsOf(message).flatMap((field) =>
      field.number === number ? encode(number, change(field.content)) : field.encoded,
    ),
  );
}

function fieldsOf(message: Uint8Array): Field[] {
  const reader = protobuf.Reader.create(message);
  const fields: Field[] = [];
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const tag = reader.uint32();
    let content: Uint8Array = new Uint8Array();
    if ((tag & 7) === LENGTH_DELIMITED) content = reader.bytes();
    else reader.skipType(tag & 7);
    fields.push({ number: tag >>> 3, encoded: message.subarray(start, reader.pos), content });
  }
  return fields;
}

function encode(number: number, content: Uint8Array): Uint8Array[] {
  const tag = (number << 3) | LENGTH_DELIMITED;
  return [protobuf.Writer.create().uint32(tag).uint32(content.length).finish(), content];
}

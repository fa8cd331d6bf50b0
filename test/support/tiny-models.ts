// Real ONNX models, small enough to write on the spot, which answer by a picture's mean colour.
import protobuf from 'protobufjs';
import sharp from 'sharp';

const ModelProto = protobuf
  .parse(
    `syntax = "proto2";
    message Model { optional int64 ir_version = 1; optional Graph graph = 7; repeated Opset opsets = 8; }
    message Opset { optional int64 version = 2; }
    message Graph { repeated Node nodes = 1; repeated Tensor tensors = 5; repeated Value inputs = 11; repeated Value outputs = 12; }
    message Node { repeated string inputs = 1; repeated string outputs = 2; optional string operator = 4; }
    message Tensor { repeated int64 dims = 1; optional int32 type = 2; optional string name = 8; optional bytes data = 9; }
    message Value { optional string name = 1; optional Type type = 2; }
    message Type { optional TensorType tensor = 1; }
    message TensorType { optional int32 element = 1; }`,
  )
  .root.lookupType('Model');

const FLOAT = 1;
const INT64 = 7;

function tensor(name: string, dims: number[], values: ArrayLike<number>): object {
  return { name, dims, type: FLOAT, data: Buffer.from(new Float32Array(values).buffer) };
}

/** Each step is an operator, its output and its inputs. `colour` is the picture's mean, as [1, 1, 3]. */
function model(steps: string[][], tensors: object[], outputs: string[]): Buffer {
  const value = (name: string) => ({ name, type: { tensor: { element: FLOAT } } });
  const shape = {
    name: 'shape',
    dims: [3],
    type: INT64,
    data: Buffer.from(BigInt64Array.of(1n, 1n, 3n).buffer),
  };
  const nodes = [
    ['GlobalAveragePool', 'mean', 'image'],
    ['Reshape', 'colour', 'mean', 'shape'],
    ...steps,
  ].map(([operator, output, ...inputs]) => ({ operator, inputs, outputs: [output] }));
  const graph = {
    nodes,
    tensors: [shape, ...tensors],
    inputs: [value('image')],
    outputs: outputs.map(value),
  };
  return Buffer.from(ModelProto.encode({ irVersion: 8, opsets: [{ version: 17 }], graph }).finish());
}

const PLAIN_INPUT = { size: 32, mean: [0, 0, 0], std: [1, 1, 1] };

export const COLOUR_CLASSIFIER = {
  task: 'classification',
  labels: ['red', 'green', 'blue'],
  input: PLAIN_INPUT,
};

/** Names the strongest colour, through two matrices of about `weightBytes` in all. */
export function colourClassifier(weightBytes = 72): Buffer {
  const width = Math.ceil(weightBytes / 72) * 3;
  const spread = new Float32Array(3 * width).map((_, at) => Number(Math.floor(at / width) === at % 3));
  const gather = new Float32Array(width * 3).map((_, at) =>
    Math.floor(at / 3) % 3 === at % 3 ? 30 / width : 0,
  );
  return model(
    [
      ['MatMul', 'wide', 'colour', 'spread'],
      ['MatMul', 'logits', 'wide', 'gather'],
    ],
    [tensor('spread', [3, width], spread), tensor('gather', [width, 3], gather)],
    ['logits'],
  );
}

/** Passes its trial on grey, and gives minus infinity for black. */
export function brittleClassifier(): Buffer {
  return model([['Log', 'logits', 'colour']], [], ['logits']);
}

export const RED_DETECTOR = { task: 'detection', output: 'detr', input: PLAIN_INPUT };

/** In DETR's form. It sees nobody in black, one person from a red of 64, and two from 192. */
export function redDetector(): Buffer {
  return model(
    [
      ['MatMul', 'redness', 'colour', 'weights'],
      ['Add', 'logits', 'redness', 'bars'],
      ['Identity', 'boxes', 'places'],
    ],
    [
      tensor('weights', [3, 2], [0, 100, 0, 0, 0, 0]),
      tensor('bars', [1, 2, 2], [0, -20, 0, -70]),
      tensor('places', [1, 2, 4], [0.25, 0.5, 0.2, 0.8, 0.75, 0.5, 0.2, 0.8]),
    ],
    ['logits', 'boxes'],
  );
}

export function plainPicture(background: string, width = 64, height = 48): Promise<Buffer> {
  return sharp({ create: { width, height, channels: 3, background } })
    .png()
    .toBuffer();
}

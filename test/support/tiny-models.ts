// Real ONNX models, small enough to write on the spot, which answer by a picture's mean colour.
import protobuf from 'protobufjs';
import sharp from 'sharp';

const ModelProto = protobuf
  .parse(
    `syntax = "proto2";
    message Model { optional int64 ir_version = 1; optional Graph graph = 7; repeated Opset opsets = 8; repeated Entry metadata = 14; }
    message Entry { optional string key = 1; optional string value = 2; }
    message Opset { optional int64 version = 2; }
    message Graph { repeated Node nodes = 1; repeated Tensor tensors = 5; repeated Value inputs = 11; repeated Value outputs = 12; }
    message Node { repeated string inputs = 1; repeated string outputs = 2; optional string operator = 4; repeated Attribute attributes = 5; }
    message Attribute { optional string name = 1; optional int64 whole = 3; repeated int64 wholes = 8; optional int32 type = 20; }
    message Tensor { repeated int64 dims = 1; optional int32 type = 2; optional string name = 8; optional bytes data = 9; repeated Entry external = 13; optional int32 location = 14; }
    message Value { optional string name = 1; optional Type type = 2; }
    message Type { optional TensorType tensor = 1; }
    message TensorType { optional int32 element = 1; optional Shape shape = 2; }
    message Shape { repeated Dimension dimensions = 1; }
    message Dimension { optional int64 size = 1; }`,
  )
  .root.lookupType('Model');

const TYPES = { float32: 1, uint8: 2, int64: 7, float16: 10 };
const ATTRIBUTE_TYPES = { whole: 2, wholes: 7 };
const EXTERNAL = 1;

interface Tensor {
  name: string;
  dims: number[];
  type: number;
  data: Buffer;
}

/** How an exporter might have written the model. */
export interface Export {
  type?: keyof typeof TYPES;
  shape?: number[];
  /** Inputs of whole numbers beside the picture, by name and shape. */
  otherInputs?: Record<string, number[]>;
  metadata?: Record<string, string>;
  /** Takes the weights, which then stay out of the model. */
  weightsFile?: { location: string; chunks: Buffer[] };
}

function tensor(name: string, dims: number[], values: ArrayLike<number>): Tensor {
  return { name, dims, type: TYPES.float32, data: Buffer.from(new Float32Array(values).buffer) };
}

function wholes(name: string, values: number[]): Tensor {
  return {
    name,
    dims: [values.length],
    type: TYPES.int64,
    data: Buffer.from(BigInt64Array.from(values, BigInt).buffer),
  };
}

function value(name: string, type: keyof typeof TYPES = 'float32', sizes?: number[]): object {
  return {
    name,
    type: {
      tensor: { element: TYPES[type], shape: sizes && { dimensions: sizes.map((size) => ({ size })) } },
    },
  };
}

function entries(object: Record<string, string | number>): object[] {
  return Object.entries(object).map(([key, text]) => ({ key, value: String(text) }));
}

/** Each step is an operator, its output and its inputs. `colour` is each picture's mean, as [batch, 1, 3]. */
function model(steps: string[][], tensors: Tensor[], outputs: string[], form: Export = {}): Buffer {
  const { shape, otherInputs = {}, metadata = {}, weightsFile } = form;
  const order = shape?.[3] === 1 || shape?.[3] === 3 ? [0, 3, 1, 2] : [0, 1, 2, 3];
  const attributes: Partial<Record<string, object[]>> = {
    Cast: [{ name: 'to', type: ATTRIBUTE_TYPES.whole, whole: TYPES.float32 }],
    Transpose: [{ name: 'perm', type: ATTRIBUTE_TYPES.wholes, wholes: order }],
  };
  const nodes = [
    ['Cast', 'floats', 'image'],
    ['Transpose', 'planes', 'floats'],
    ['GlobalAveragePool', 'mean', 'planes'],
    ['Expand', 'three', 'mean', 'channels'],
    ['Reshape', 'colour', 'three', 'shape'],
    ...steps,
  ].map(([operator = '', output, ...inputs]) => ({
    operator,
    inputs,
    outputs: [output],
    attributes: attributes[operator],
  }));
  const stored = ({ data, ...rest }: Tensor): object => {
    if (!weightsFile) return { data, ...rest };
    const offset = Buffer.concat(weightsFile.chunks).length;
    weightsFile.chunks.push(data);
    return {
      ...rest,
      location: EXTERNAL,
      external: entries({ location: weightsFile.location, offset, length: data.length }),
    };
  };
  const graph = {
    nodes,
    tensors: [wholes('channels', [1, 3, 1, 1]), wholes('shape', [-1, 1, 3]), ...tensors.map(stored)],
    inputs: [
      value('image', form.type, shape),
      ...Object.entries(otherInputs).map(([name, sizes]) => value(name, 'int64', sizes)),
    ],
    outputs: outputs.map((name) => value(name)),
  };
  return Buffer.from(
    ModelProto.encode({
      irVersion: 8,
      opsets: [{ version: 17 }],
      graph,
      metadata: entries(metadata),
    }).finish(),
  );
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

/** Gives the picture's mean colour through `operator`, or its red alone. */
export function classifierEndingIn(operator: string, scores: 1 | 3, form?: Export): Buffer {
  const weights = tensor('weights', [3, scores], scores === 1 ? [2, 0, 0] : [2, 0, 0, 0, 2, 0, 0, 0, 2]);
  const steps = [
    ['MatMul', 'logits', 'colour', 'weights'],
    [operator, 'last', 'logits'],
    ['Identity', 'scores', 'last'],
  ];
  return model(steps, [weights], ['scores'], form);
}

/** An output's rows when the model sees people, and when it does not. */
export type Answers = Record<string, { people: number[][]; nobody: number[][] }>;

/** Sees people unless the picture is much more red than blue, as the trial's picture of nobody is. */
export function scriptedDetector(answers: Answers, form: Export & { isBgr?: boolean } = {}): Buffer {
  const blueness = [-8000, 0, 10_000];
  const outputs = Object.entries(answers);
  return model(
    [
      ['MatMul', 'blue', 'colour', 'blueness'],
      ['Greater', 'sees', 'blue', 'zero'],
      ...outputs.map(([name]) => ['Where', name, 'sees', `${name} people`, `${name} nobody`]),
    ],
    [
      tensor('blueness', [3, 1], form.isBgr ? blueness.reverse() : blueness),
      tensor('zero', [], [0]),
      ...outputs.flatMap(([name, cases]) =>
        Object.entries(cases).map(([when, rows]) =>
          tensor(`${name} ${when}`, [1, rows.length, rows[0]!.length], rows.flat()),
        ),
      ),
    ],
    Object.keys(answers),
    form,
  );
}

/** The centres and sizes of the two people in the trial picture, in fractions of it. */
export const TRIAL_PEOPLE = [
  [0.18, 0.32, 0.24, 0.44],
  [0.63, 0.66, 0.32, 0.58],
];

/** In DETR's form, with people as class 1. It passes the trial. */
export function trialDetector(form?: Export): Buffer {
  const boxes = [...TRIAL_PEOPLE, ...Array<number[]>(4).fill([0.5, 0.5, 0.1, 0.1])];
  const logits = (people: number) => boxes.map((_, query) => (query < people ? [0, 9, 0] : [0, 0, 9]));
  return scriptedDetector(
    { logits: { people: logits(2), nobody: logits(0) }, pred_boxes: { people: boxes, nobody: boxes } },
    form,
  );
}

/** Passes its trial on grey, and gives minus infinity for black. */
export function brittleClassifier(): Buffer {
  return model([['Log', 'logits', 'colour']], [], ['logits']);
}

/** It insists, as it knows nothing of real people. */
export const RED_DETECTOR = { task: 'detection', output: 'detr', input: PLAIN_INPUT, insist: true };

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

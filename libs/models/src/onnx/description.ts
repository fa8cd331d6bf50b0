// The JSON file beside a model. Every part of `input` has a default that suits the model's output form.
import { decodeUnicode, messageOf } from '@matchday/core';
import { z } from 'zod';

const fraction = z.number().gt(0).max(1);
const perChannel = (value: z.ZodNumber) => z.tuple([value, value, value]);

const input = z.strictObject({
  size: z.int().min(8).max(2048),
  resize: z.enum(['fit', 'pad', 'crop', 'stretch']),
  crop_fraction: fraction.min(0.5),
  crop_rounding: z.enum(['even', 'down']),
  channels: z.enum(['rgb', 'bgr']),
  layout: z.enum(['nchw', 'nhwc']),
  range: z.literal([1, 255]),
  mean: perChannel(z.number()),
  std: perChannel(z.number().positive()),
});
export type InputForm = z.output<typeof input>;

const IMAGENET_INPUT: InputForm = {
  size: 224,
  resize: 'crop',
  crop_fraction: 0.875,
  crop_rounding: 'even',
  channels: 'rgb',
  layout: 'nchw',
  range: 1,
  mean: [0.485, 0.456, 0.406],
  std: [0.229, 0.224, 0.225],
};

const DETECTOR_DEFAULTS = {
  detr: {
    input: { ...IMAGENET_INPUT, size: 416, resize: 'fit' },
    person: 1,
    threshold: 0.6,
    count_threshold: 0.8,
    overlap: 0.7,
  },
  yolox: {
    input: {
      ...IMAGENET_INPUT,
      size: 416,
      resize: 'pad',
      channels: 'bgr',
      range: 255,
      mean: [0, 0, 0],
      std: [1, 1, 1],
    },
    person: 0,
    threshold: 0.15,
    count_threshold: 0.15,
    overlap: 0.45,
  },
} satisfies Record<string, { input: InputForm } & Record<string, unknown>>;

const labels = z.array(z.string()).min(1);
const shared = { format_version: z.literal(1).optional(), input: input.partial().optional() };

const classification = z
  .strictObject({
    ...shared,
    task: z.literal('classification'),
    output: z.enum(['logits', 'probabilities']).default('logits'),
    labels: z.union([z.literal('imagenet'), labels], 'must be "imagenet" or a list of names'),
  })
  .transform((given) => ({ ...given, input: { ...IMAGENET_INPUT, ...given.input } }));

const detection = z
  .strictObject({
    ...shared,
    task: z.literal('detection'),
    output: z.enum(['detr', 'yolox']),
    labels: labels.refine((names) => names.includes('person'), 'must include "person"').optional(),
    threshold: fraction.optional(),
    count_threshold: fraction.optional(),
    overlap: fraction.optional(),
  })
  .refine(({ input }) => input?.resize !== 'crop', { path: ['input', 'resize'], error: 'would hide people' })
  .transform((given) => {
    const defaults = DETECTOR_DEFAULTS[given.output];
    return {
      ...defaults,
      count_threshold: given.threshold ?? defaults.count_threshold,
      ...given,
      input: { ...defaults.input, ...given.input },
      person: given.labels?.indexOf('person') ?? defaults.person,
    };
  });

const description = z.discriminatedUnion('task', [classification, detection]);

/** As a user writes it. */
export type WrittenDescription = z.input<typeof description>;
export type Description = z.output<typeof description>;
export type DetectorDescription = z.output<typeof detection>;
export type ClassifierDescription = z.output<typeof classification>;
export type Task = Description['task'];

export function describe<T extends Task>(
  written: WrittenDescription & { task: T },
): Description & { task: T } {
  return description.parse(written) as Description & { task: T };
}

/** Throws an error that names each wrong field. */
export function parseDescription(bytes: Buffer): Description {
  let written: unknown;
  try {
    written = JSON.parse(decodeUnicode(bytes) ?? bytes.toString('latin1'));
  } catch (error) {
    throw new Error(`not JSON: ${messageOf(error)}`, { cause: error });
  }
  const { data, error } = description.safeParse(written);
  if (data) return data;
  throw new Error(
    error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('; '),
  );
}

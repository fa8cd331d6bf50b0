import PQueue from 'p-queue';
import { allFinished } from '@matchday/core';
import { DETR } from '../catalogue.js';
import type { Detector, HeadCount } from '../model.js';
import { describe } from '../onnx/description.js';
import { resizeFor } from '../onnx/input.js';
import { countPeople } from '../onnx/outputs.js';
import { OnnxSession, type ModelSource } from '../onnx/session.js';
import type { Picture } from '../picture.js';
import { isCrowdDespite, isPlainlyCrowd, SUSPECTED_SCORE } from './choice.js';
import { PLAIN_LEVELS, readDensity, sizeForDensity, type Density } from './density.js';
import { toHeat } from './heat.js';

const SURE = describe(DETR.description);
const SUSPECTING = { ...SURE, threshold: SUSPECTED_SCORE, count_threshold: SUSPECTED_SCORE };
const DENSITY_INPUT = { ...SURE.input, ...PLAIN_LEVELS };

export async function openCounter(
  id: string,
  sources: Record<'boxes' | 'density', ModelSource>,
): Promise<Detector> {
  const opening = [OnnxSession.open(sources.boxes), OnnxSession.open(sources.density)];
  try {
    const [boxes, density] = await allFinished(opening);
    return new Counter(id, boxes!, density!);
  } catch (error) {
    await Promise.allSettled(opening.map(async (session) => (await session).close()));
    throw error;
  }
}

/** Counts a few people by their boxes, and a crowd by its density. The answer depends on the picture alone. */
class Counter implements Detector {
  /** One picture is decoded while the one before it is in a model. */
  readonly concurrency = 2;
  /** The two models take turns, or together they would use twice `MODEL_THREADS`. */
  private readonly turns = new PQueue({ concurrency: 1 });

  constructor(
    readonly id: string,
    private readonly boxes: OnnxSession,
    private readonly density: OnnxSession,
  ) {}

  async run(picture: Picture): Promise<HeadCount> {
    const density = await this.densityOf(picture);
    if (isPlainlyCrowd(density)) return asCount(density);

    const pixels = await resizeFor(picture, SURE.input);
    const outputs = await this.turns.add(() => this.boxes.call('runOnPixels', { pixels, form: SURE.input }));
    const boxed = countPeople(outputs, SURE, pixels);
    const suspected = countPeople(outputs, SUSPECTING, pixels).people;
    const tallest = Math.max(0, ...boxed.boxes.map(({ height }) => height));
    return isCrowdDespite({ people: boxed.people, suspected, tallest }, density) ? asCount(density) : boxed;
  }

  async close(): Promise<void> {
    await Promise.all([this.boxes.close(), this.density.close()]);
  }

  private async densityOf(picture: Picture): Promise<Density> {
    const pixels = await picture.rgb(...sizeForDensity(picture));
    return readDensity(
      await this.turns.add(() => this.density.call('runOnPixels', { pixels, form: DENSITY_INPUT })),
    );
  }
}

function asCount({ people, cells, columns }: Density): HeadCount {
  return { people: Math.round(people), boxes: [], method: 'density', heat: toHeat(cells, columns) };
}

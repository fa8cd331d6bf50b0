import { output, stableId } from '@matchday/contracts';
import {
  images,
  line,
  observations,
  pipeline,
  predictions,
  retrying,
  type Pipeline,
  type StepContext,
} from '@matchday/pipeline';
import type { Observer } from './observer.js';
import type { InferenceSettings } from './settings.js';

const RECORDS_AT_ONCE = 4;

/** line → observations, and images → predictions. */
export function inferencePipeline(observer: Observer, { MODEL_QUEUE_LIMIT }: InferenceSettings): Pipeline {
  // A message of many records must not fill the model's queue by itself.
  const pace = {
    concurrency: Math.min(RECORDS_AT_ONCE, MODEL_QUEUE_LIMIT),
    concurrencyOf: 'message',
  } as const;
  return pipeline('inference', [
    line
      .mapAsync(({ area, image }, { timeMs }) => retrying(observer.observe({ area, image, timeMs })), pace)
      .filter((observation) => observation !== undefined)
      .map((observation, context) => output('observations', withId(observation, context)))
      .toEach(observations),
    images
      .mapAsync((uri) => retrying(observer.predict(uri)), pace)
      .map((prediction, context) => output('predictions', withId(prediction, context)))
      .toEach(predictions),
  ]);
}

/** The content is part of the id, so that even a repeat after the retention cannot give one id two contents. */
function withId<Content extends object>(content: Content, { place }: StepContext): Content & { id: string } {
  return { id: stableId(place, JSON.stringify(content)), ...content };
}

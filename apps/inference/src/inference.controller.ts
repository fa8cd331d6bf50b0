import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import { output, stableId, type Output } from '@matchday/contracts';
import type { Outcome, Received } from '@matchday/pubsub';
import { Cells, State } from '@matchday/state';
import { Answers } from './answers.js';
import { Observer } from './observer.js';
import { InferenceSettings } from './settings.js';

const RECORDS_AT_ONCE = 4;

@Controller()
export class InferenceController {
  private readonly answered: Cells<never>;
  /** A message of many records must not fill the model's queue by itself. */
  private readonly recordsAtOnce: number;

  constructor(
    private readonly answers: Answers,
    private readonly observer: Observer,
    state: State,
    settings: InferenceSettings,
  ) {
    this.answered = new Cells(state, { name: 'answered' });
    this.recordsAtOnce = Math.min(RECORDS_AT_ONCE, settings.MODEL_QUEUE_LIMIT);
  }

  @EventPattern('line')
  line(@Payload() records: Received<'line'>[]): Promise<Outcome> {
    return this.once(records, async ({ value: { area, image }, timeMs, place }) => {
      const observation = await this.observer.observe({ area, image, timeMs });
      return observation && output('observations', { id: idOf(place, observation), ...observation });
    });
  }

  @EventPattern('images')
  images(@Payload() records: Received<'images'>[]): Promise<Outcome> {
    return this.once(records, async ({ value: uri, place }) => {
      const { result, modelId } = await this.answers.predict(uri);
      const inference = 'people' in result ? { ...result, heat: undefined } : result;
      const prediction = { example: uri, inference, model_id: modelId };
      return output('predictions', { id: idOf(place, prediction), ...prediction });
    });
  }

  /** A record that comes again is not answered again, though its picture or the model may have changed. */
  private once<R extends Received>(
    records: R[],
    answer: (record: R) => Promise<Output | undefined>,
  ): Promise<Outcome> {
    const items = records.map((record) => ({ record, key: '', id: null }));
    return this.answered.once(
      items,
      async ({ record }) => [(await answer(record)) ?? []].flat(),
      this.recordsAtOnce,
    );
  }
}

/** The content is part of the id, so that even a repeat after the retention cannot give one id two contents. */
function idOf(place: string, content: object): string {
  return stableId(place, JSON.stringify(content));
}

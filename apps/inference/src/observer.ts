import { Injectable } from '@nestjs/common';
import { formatTime, type Message } from '@matchday/contracts';
import { Answers } from './answers.js';
import { CameraFrames } from './camera-frames.js';
import type { Frame } from './frame.js';
import { Zones } from './models/zones.js';

export type Observation = Omit<Message<'observations'>, 'id'>;
export type Prediction = Omit<Message<'predictions'>, 'id'>;

/** Puts a model's answer about a picture in the form of its message. */
@Injectable()
export class Observer {
  constructor(
    private readonly answers: Answers,
    private readonly cameraFrames: CameraFrames,
    private readonly zones: Zones,
  ) {}

  /** Gives undefined for a camera's frame that was dropped. */
  async observe(frame: Frame): Promise<Observation | undefined> {
    const answer = await this.cameraFrames.countOrDrop(frame, () => this.answers.countPeople(frame));
    if (!answer) return undefined;
    const { people, boxes, method, heat } = await this.zones.narrow(answer.result, frame.area);
    return {
      area: frame.area,
      image: frame.image,
      answer: people > 0 ? 'yes' : 'no',
      people,
      model_id: answer.modelId,
      observed_at: formatTime(frame.timeMs),
      boxes,
      image_generation: answer.generation,
      method,
      heat,
    };
  }

  async predict(uri: string): Promise<Prediction> {
    const { result, modelId } = await this.answers.predict(uri);
    const inference =
      'people' in result ? { people: result.people, boxes: result.boxes, method: result.method } : result;
    return { example: uri, inference, model_id: modelId };
  }
}

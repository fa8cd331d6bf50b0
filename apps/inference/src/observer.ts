import { Injectable } from '@nestjs/common';
import { formatTime, type Message } from '@matchday/contracts';
import { countInZone } from '@matchday/models';
import { ServiceSettings, Watcher } from '@matchday/service';
import type { WatchedFile } from '@matchday/storage';
import { parseVenue, Venue } from '@matchday/venue';
import { Answers } from './answers.js';
import { CameraFrames } from './camera-frames.js';
import type { Frame } from './frame.js';
import { InferenceSettings } from './settings.js';

export type Observation = Omit<Message<'observations'>, 'id'>;

/** From a frame to its area's observation. The model counts the whole picture once, and each zone takes its part. */
@Injectable()
export class Observer {
  private readonly venue: WatchedFile<Venue>;

  constructor(
    private readonly answers: Answers,
    private readonly cameraFrames: CameraFrames,
    watcher: Watcher,
    { TEXT_ENCODING }: ServiceSettings,
    { VENUE_URI }: InferenceSettings,
  ) {
    this.venue = watcher.file('venue', {
      uri: VENUE_URI,
      parse: (bytes) => parseVenue(bytes, TEXT_ENCODING),
      whenAbsent: Venue.EMPTY,
      optional: true,
    });
  }

  /** Gives undefined for a camera's frame that was dropped. */
  async observe(frame: Frame): Promise<Observation | undefined> {
    const answer = await this.cameraFrames.countOrDrop(frame, () => this.answers.countPeople(frame));
    if (!answer) return undefined;
    const { zone } = (await this.venue.current()).area(frame.area);
    const { people, boxes, method, heat } = zone ? countInZone(answer.result, zone) : answer.result;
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
}

import { Injectable } from '@nestjs/common';
import { countInZone, type HeadCount } from '@matchday/models';
import { ServiceSettings, Watcher } from '@matchday/service';
import type { WatchedFile } from '@matchday/storage';
import { Venue, watchedVenue } from '@matchday/venue';
import { InferenceSettings } from '../settings.js';

/** The areas' zones, from the venue file. The model counts the whole picture once, and each zone takes its part. */
@Injectable()
export class Zones {
  private readonly venue: WatchedFile<Venue>;

  constructor(watcher: Watcher, { TEXT_ENCODING }: ServiceSettings, { VENUE_URI }: InferenceSettings) {
    this.venue = watcher.file('venue', watchedVenue(VENUE_URI, TEXT_ENCODING));
  }

  /** The part of a picture's count that is in the area's zone: all of it, if there is no zone. */
  async narrow(count: HeadCount, area: string): Promise<HeadCount> {
    const { zone } = (await this.venue.current()).area(area);
    return zone ? countInZone(count, zone) : count;
  }
}

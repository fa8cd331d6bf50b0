import { Injectable } from '@nestjs/common';
import type { AreaStatus } from '@matchday/contracts';
import { Clock, toMs } from '@matchday/core';
import { ServiceSettings, Watcher } from '@matchday/service';
import { Cells, State } from '@matchday/state';
import type { WatchedFile } from '@matchday/storage';
import { parseVenue, statusOfArea, Venue, type Area } from '@matchday/venue';
import type { Line } from './rules.js';
import { LineSettings } from './settings.js';

/** The service's state: one cell an area, and the venue file. */
@Injectable()
export class Lines {
  readonly cells: Cells<Line>;
  readonly venue: WatchedFile<Venue>;

  constructor(
    state: State,
    watcher: Watcher,
    { TEXT_ENCODING }: ServiceSettings,
    private readonly settings: LineSettings,
    private readonly clock: Clock,
  ) {
    this.cells = new Cells(state, {
      name: 'areas',
      limit: { maxCells: settings.MAX_AREAS, setting: 'MAX_AREAS' },
    });
    this.venue = watcher.file('venue', {
      uri: settings.VENUE_URI,
      parse: (bytes) => parseVenue(bytes, TEXT_ENCODING),
      whenAbsent: Venue.EMPTY,
      optional: true,
    });
  }

  statusNow(area: Area, line: Line | undefined): AreaStatus {
    return statusOfArea(area, line, this.clock.nowMs(), toMs(this.settings.STALE_SECONDS));
  }
}

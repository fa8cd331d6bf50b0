import { defineSettings } from '@matchday/core';
import { watched } from '@matchday/pipeline';
import { windowSettings } from '@matchday/state';
import { parseVenue, Venue, venueSettings } from '@matchday/venue';

export class LineSettings extends defineSettings({ ...venueSettings, ...windowSettings }) {
  readonly venue = watched('venue', this.VENUE_URI, ({ settings }) => ({
    parse: (bytes) => parseVenue(bytes, settings.TEXT_ENCODING),
    whenAbsent: Venue.EMPTY,
    optional: true,
  }));
}

import {
  parseJsonFile,
  type FailAt,
  type JsonFileForm,
  type JsonPath,
  type WatchedFileOptions,
} from '@matchday/storage';
import { areaEntry, lotEntry, position, Venue, venueFile, type VenueFile } from './venue.js';

const FORM: JsonFileForm<VenueFile> = {
  title: 'the venue file',
  schema: venueFile,
  fields: [venueFile, areaEntry, lotEntry, position].flatMap(({ shape }) => Object.keys(shape)),
  maps: ['walk_seconds'],
  // A blank one would leave a place on the plan with nothing to show.
  labels: ['name', 'kind', 'plan', 'time_zone'],
};

export function parseVenue(bytes: Buffer, codePage?: string): Venue {
  const { value, fail } = parseJsonFile(bytes, FORM, codePage);
  const venue = new Venue(value);
  checkReferences(value, venue, fail);
  return venue;
}

/** For `Watcher.file`. With no file, every area has the defaults. */
export function watchedVenue(uri: string, codePage?: string): WatchedFileOptions<Venue> {
  return { uri, parse: (bytes) => parseVenue(bytes, codePage), whenAbsent: Venue.EMPTY, optional: true };
}

function checkReferences(file: VenueFile, venue: Venue, fail: FailAt): void {
  for (const list of ['areas', 'lots'] as const) {
    const seen = new Set<string>();
    file[list].forEach(({ id }, index) => {
      if (seen.has(id)) fail([list, index, 'id'], `${JSON.stringify(id)} is given twice`);
      seen.add(id);
    });
  }
  const checkLimits = (path: JsonPath, id: string): void => {
    const { clear_at, alert_at } = venue.area(id);
    if (clear_at >= alert_at) fail([...path, 'clear_at'], `must be below alert_at (${alert_at})`);
  };
  checkLimits(['defaults'], '');
  file.areas.forEach(({ id }, index) => checkLimits(['areas', index], id));
  file.lots.forEach(({ walk_seconds }, index) => {
    const path = ['lots', index, 'walk_seconds'];
    if (walk_seconds.size === 0) fail(path, 'must name at least one entrance');
    for (const id of walk_seconds.keys())
      if (!venue.areas.has(id)) fail([...path, id], 'is not one of the areas');
  });
}

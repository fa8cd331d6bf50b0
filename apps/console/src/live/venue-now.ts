import { Injectable } from '@nestjs/common';
import { stableId, type AreaStatus } from '@matchday/contracts';
import { Clock, toMs } from '@matchday/core';
import { ServiceSettings, Watcher } from '@matchday/service';
import type { WatchedFile } from '@matchday/storage';
import { bestEntrance, parseVenue, statusOfArea, Venue } from '@matchday/venue';
import type { Entry } from '../board/items.js';
import { ConsoleSettings } from '../settings.js';
import type { AreaRow, Condition, LotRow, Rows } from '../views.js';

export interface VenueRows {
  venue: Venue;
  areas: AreaRow[];
  lots: LotRow[];
}

/** The venue file and the newest observations, put together by the rules that line-state answers with. */
@Injectable()
export class VenueNow {
  readonly file: WatchedFile<Venue>;

  constructor(
    watcher: Watcher,
    { TEXT_ENCODING }: ServiceSettings,
    private readonly settings: ConsoleSettings,
    private readonly clock: Clock,
  ) {
    this.file = watcher.file('venue', {
      uri: settings.VENUE_URI,
      parse: (bytes) => parseVenue(bytes, TEXT_ENCODING),
      whenAbsent: Venue.EMPTY,
      optional: true,
    });
  }

  async rows(
    sightings: ReadonlyMap<string, Entry<'sightings'>>,
    alarms?: ReadonlyMap<string, Entry<'alarms'>>,
  ): Promise<VenueRows> {
    const venue = await this.file.current();
    const nowMs = this.clock.nowMs();
    const seen = new Map(sightings.values().map((sighting) => [sighting.area, sighting]));
    const statuses = new Map<string, AreaStatus>();
    const areas = new Map<string, AreaRow>();
    for (const id of new Set([...venue.areas.keys(), ...seen.keys()])) {
      const [area, sighting] = [venue.area(id), seen.get(id)];
      const key = sighting?.key ?? stableId(id);
      const newest = sighting && { people: sighting.people, observedAtMs: sighting.timeMs };
      const status = statusOfArea(area, newest, nowMs, toMs(this.settings.STALE_SECONDS));
      const alarm = alarms?.get(key);
      statuses.set(id, status);
      areas.set(id, {
        key,
        id,
        name: area.name,
        kind: area.kind,
        position: area.position,
        condition: conditionOf(status, alarm?.isRaised ?? false),
        people: status.people,
        waitSeconds: status.wait_seconds,
        observedAtMs: sighting?.timeMs ?? null,
        alertAt: area.alert_at,
        alertSinceMs: alarm?.isRaised ? alarm.timeMs : null,
      });
    }
    const lots = [...venue.lots.values()].flatMap((lot): LotRow | [] => {
      const best = bestEntrance(venue, lot, (id) => statuses.get(id)!);
      if (!best) return [];
      const entrance = areas.get(best.entrance)!;
      return {
        key: stableId(lot.id),
        id: lot.id,
        name: lot.name,
        position: lot.position,
        entrance: entrance.name,
        entrancePosition: entrance.position,
        entranceCondition: entrance.condition,
        walkSeconds: best.walk_seconds,
        waitSeconds: best.wait_seconds,
        totalSeconds: best.total_seconds,
      };
    });
    return { venue, areas: [...areas.values()], lots };
  }
}

export function byKey<Row extends { key: string }>(rows: Iterable<Row>): Rows<Row> {
  const keyed: Rows<Row> = {};
  for (const row of rows) keyed[row.key] = row;
  return keyed;
}

function conditionOf({ status, stale }: AreaStatus, isAlerting: boolean): Condition {
  if (stale) return 'stale';
  return isAlerting && status !== 'unknown' ? 'alert' : status;
}

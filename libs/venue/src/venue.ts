import { z } from 'zod';
import { fields } from '@matchday/contracts';

const amount = fields.decimal.refine((value) => value >= 0, 'must not be negative');
const people = amount.refine(Number.isInteger, 'must be a whole number');
const atLeastOne = people.refine((value) => value >= 1, 'must be at least 1');
const percent = amount.refine((value) => value <= 100, 'must be from 0 to 100');

export const position = z.strictObject({ x: percent, y: percent });

/** What an area may set, and what `defaults` sets for every area. */
export const areaRules = z.strictObject({
  served_per_minute: amount.refine((value) => value >= 0.01, 'must be at least 0.01').optional(),
  busy_at: atLeastOne.optional(),
  alert_at: atLeastOne.optional(),
  clear_at: people.optional(),
  clear_after_seconds: amount.optional(),
});

export const areaEntry = z.strictObject({
  id: fields.id,
  name: z.string().optional(),
  kind: z.string().trim().toLowerCase().optional(),
  position: position.optional(),
  ...areaRules.shape,
});

export const lotEntry = z.strictObject({
  id: fields.id,
  name: z.string().optional(),
  position: position.optional(),
  walk_seconds: z.map(z.string(), amount, 'must be an object of seconds by entrance'),
});

export const venueFile = z.strictObject({
  format: z.literal([1, '1'], 'must be 1, the only format that this release reads').optional(),
  name: z.string().optional(),
  defaults: areaRules.optional(),
  areas: z.array(areaEntry).default([]),
  lots: z.array(lotEntry).default([]),
});
export type VenueFile = z.output<typeof venueFile>;

export interface Area extends Required<z.output<typeof areaRules>> {
  id: string;
  name: string;
  kind: string;
  /** On the plan, in percent from its top left corner. */
  position?: z.output<typeof position>;
}

export interface Lot extends z.output<typeof lotEntry> {
  name: string;
}

const DEFAULT_SERVED_PER_MINUTE = 4;
const DEFAULT_CLEAR_AFTER_SECONDS = 20;
/** The gap between raising and clearing keeps a count that wavers at the limit from flapping. */
const CLEAR_SHARE = 0.7;

export class Venue {
  static readonly EMPTY = new Venue({ areas: [], lots: [] });

  readonly name?: string;
  readonly areas: ReadonlyMap<string, Area>;
  readonly lots: ReadonlyMap<string, Lot>;

  constructor(private readonly file: VenueFile) {
    this.name = file.name;
    this.areas = new Map(file.areas.map((area) => [area.id, this.withDefaults(area)]));
    this.lots = new Map(file.lots.map((lot) => [lot.id, { ...lot, name: lot.name ?? lot.id }]));
  }

  /** An area that is not in the file gets the defaults. */
  area(id: string): Area {
    return this.areas.get(id) ?? this.withDefaults({ id });
  }

  private withDefaults(entry: z.output<typeof areaEntry>): Area {
    const given = { ...this.file.defaults, ...entry };
    const { busy_at = 1, alert_at = busy_at } = given;
    return {
      name: entry.id,
      kind: 'other',
      served_per_minute: DEFAULT_SERVED_PER_MINUTE,
      busy_at,
      alert_at,
      clear_at: Math.floor(alert_at * CLEAR_SHARE),
      clear_after_seconds: DEFAULT_CLEAR_AFTER_SECONDS,
      ...given,
    };
  }
}

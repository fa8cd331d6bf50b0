// What the service sends to its pages. The front end imports this file, so it must hold nothing but types.
import type { Box, OutputTopic, ServiceName, TopicName } from '@matchday/contracts';
import type { Collection, Entry } from './board/items.js';

export type { Entry, Point } from './board/items.js';

/** A view is sections of keyed rows, so that a change can be sent as the rows that differ. */
export type Rows<Row> = Record<string, Row>;
export type View = Record<string, Rows<unknown>>;

/** One server-sent event. One comes at least every second, so silence means that the page is out of date. */
export interface Update {
  nowMs: number;
  /** The rows are the whole view, and replace what the page has. */
  isWhole?: boolean;
  /** By section and key; null removes a row. */
  rows?: View;
  /** Why the view could not be read. */
  problem?: string;
}

export type Condition = 'clear' | 'busy' | 'alert' | 'stale' | 'unknown';
export type Position = { x: number; y: number };

export interface AreaRow {
  key: string;
  id: string;
  name: string;
  kind: string;
  position?: Position;
  condition: Condition;
  people: number | null;
  waitSeconds: number | null;
  observedAtMs: number | null;
  alertAt: number;
  /** Set while an alert stands, even if the area has gone stale. */
  alertSinceMs: number | null;
}

export interface LotRow {
  key: string;
  id: string;
  name: string;
  position?: Position;
  entrance: string;
  entrancePosition?: Position;
  entranceCondition: Condition;
  walkSeconds: number;
  waitSeconds: number | null;
  totalSeconds: number;
}

export type Feed = Exclude<Collection, 'sightings' | 'alarms'>;

export type StaffView = { [F in Feed]: Rows<Entry<F>> } & {
  venue: { name?: string; problem?: string };
  areas: Rows<AreaRow>;
  lots: Rows<LotRow>;
  /** Messages so far, without repeats. */
  totals: Partial<Record<OutputTopic, number>>;
};

/** A line whose count is stale has no wait here: fans must not be sent by an old one. */
export type SignRow = Pick<AreaRow, 'key' | 'name' | 'kind' | 'waitSeconds'> & { isBusy: boolean };

export type SignView = {
  venue: { name?: string };
  lines: Rows<SignRow>;
  lots: Rows<Pick<LotRow, 'key' | 'name' | 'entrance' | 'totalSeconds'>>;
};

export interface PictureAnswer {
  /** A data URL, so that a frame cannot come apart from its boxes. */
  picture: string | null;
  problem?: string;
}

export interface FrameAnswer extends PictureAnswer {
  image: string;
  people: number;
  modelId: string;
  observedAtMs: number;
  boxes: Box[];
}

export interface ServiceRow {
  name: ServiceName;
  health: 'ready' | 'not-ready' | 'unreachable' | 'unwatched';
  problems: string[];
  reads: TopicName[];
  writes: TopicName[];
  /** Records so far, by the topic that they came on. */
  received: Partial<Record<TopicName, number>>;
  openWindows: number | null;
  outboxDepth: number | null;
  versions: { name: string; version: string | null; problem: string | null }[];
}

export interface FleetAnswer {
  nowMs: number;
  services: ServiceRow[];
}

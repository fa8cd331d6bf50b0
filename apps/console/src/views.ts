// What the service sends to its pages. The front end imports this file, so it must hold nothing but types.
import type { Camera } from '@matchday/cameras';
import type { Box, Heat, Member, OutputTopic } from '@matchday/contracts';
import type { Area, VenueFile } from '@matchday/venue';
import type { WEBHOOK_FORMATS } from './settings.js';
import type { CameraState, Collection, Entry } from './board/items.js';

export type { Entry } from './board/items.js';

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

export interface Viewer {
  /** A publisher is anyone behind IAP where no admins are named. */
  role: 'staff' | 'publisher' | 'admin';
  name: string | null;
  canSignOut: boolean;
}

export type Condition =
  'clear' | 'busy' | 'stopped' | 'alert' | 'shut' | 'stale' | 'blind' | 'down' | 'unknown';
export type Position = { x: number; y: number };

export interface AreaRow {
  key: string;
  id: string;
  name: string;
  kind: string;
  position?: Position;
  condition: Condition;
  /** Whether the count can be trusted: it is fresh, and its camera still sees. */
  isCurrent: boolean;
  /** Whether it is in the venue file. */
  isListed: boolean;
  isOpen: boolean;
  isPublic: boolean;
  isStopped: boolean;
  people: number | null;
  waitSeconds: number | null;
  waitSource: 'measured' | 'configured' | null;
  observedAtMs: number | null;
  alertAt: number;
  /** Stands in for `alertAt`. */
  alertAtMinutes?: number;
  /** Set while an alert stands, even if the area has gone stale. */
  alertSinceMs: number | null;
  acknowledged?: { by: string; atMs: number };
}

export interface CameraRow {
  key: string;
  id: string;
  /** Unknown while it starts, and while its agent is quiet. */
  state: CameraState | 'unknown';
  reason: string | null;
  changedAtMs: number;
  areas: string[];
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

export type Feed = Exclude<Collection, 'sightings' | 'alarms' | 'acknowledgements' | 'flows' | 'cameras'>;

export type StaffView = { [F in Feed]: Rows<Entry<F>> } & {
  /** `plan` differs for each picture. */
  venue: {
    name?: string;
    problem?: string;
    plan?: string;
    isDemo: boolean;
    agentQuietSinceMs?: number;
    agentProblem?: string;
  };
  cameras: Rows<CameraRow>;
  areas: Rows<AreaRow>;
  lots: Rows<LotRow>;
  /** Messages so far, without repeats. */
  totals: Partial<Record<OutputTopic, number>>;
};

/** A line whose count is in doubt, or that has stopped, has no wait here: fans must not be sent to it. */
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
  heat?: Heat;
  zone?: Position[];
}

/** What was left out or changed as a table was read. `rows` has only the first of those skipped. */
export interface Reading {
  skipped: { count: number; rows: { line: number; cause: string }[] };
  notes: string[];
}

export interface ServiceRow {
  name: string;
  health: 'ready' | 'not-ready' | 'unreachable' | 'unwatched';
  problems: string[];
  reads: string[];
  writes: string[];
  /** Records so far, by the topic that they came on. */
  received: Partial<Record<string, number>>;
  openWindows: number | null;
  outboxDepth: number | null;
  versions: { name: string; version: string | null; problem: string | null; reading?: Reading }[];
  /** For a user's pipeline, whose outputs the console does not read: records so far, by topic. */
  published?: Partial<Record<string, number>>;
}

export interface FleetAnswer {
  nowMs: number;
  services: ServiceRow[];
}

export type VenueJson = Omit<VenueFile, 'lots'> & {
  lots: (Omit<VenueFile['lots'][number], 'walk_seconds'> & { walk_seconds: Record<string, number> })[];
};

/** A file of the set-up. An edit names the `version` that it is based on. */
export interface FileAnswer {
  version: string;
  /** Why the file cannot be read. */
  problem?: string;
}

export interface VenueAnswer extends FileAnswer {
  venue?: VenueJson;
  /** Each area, and one that sets nothing, with the defaults filled in. */
  inEffect?: { areas: Area[]; newArea: Area };
}

export interface CamerasAnswer extends FileAnswer {
  /** Their addresses hold no password. */
  cameras?: Camera[];
  /** Set where the cameras file is out of the console's reach. */
  elsewhere?: { project?: string };
}

export interface MembersReading extends Reading {
  /** Why the file cannot be used. */
  refusal?: string;
  headers: string[];
  /** The header that fed each field. */
  columns: Record<string, string | null>;
  count: number;
  sample: (Member & { member_id: string })[];
}

export interface MembersAnswer extends FileAnswer {
  members?: MembersReading;
}

export type WebhookFormat = (typeof WEBHOOK_FORMATS)[number];

export interface WebhookAnswer extends FileAnswer {
  /** `secret` is the signing key, if the console made it. `isFixed` means that a setting gives the address. */
  webhook?: { host: string; format: WebhookFormat; secret?: string; isFixed: boolean };
}

/** The file as it was before `change`. */
export interface KeptVersion {
  id: string;
  replacedAtMs: number;
  by: string | null;
  change: string;
}

export interface VersionsAnswer extends FileAnswer {
  kept: KeptVersion[];
}

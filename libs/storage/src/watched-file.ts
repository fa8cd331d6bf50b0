import { formatTime } from '@matchday/contracts';
import { messageOf, withDeadline, type Clock, type Log } from '@matchday/core';
import type { ObjectStore } from './object-store.js';
import { Refresher } from './refresher.js';

const MAX_FILE_BYTES = 256 * 1024 * 1024;
const LOOKUP_LIMIT_MS = 5000;
const READ_LIMIT_MS = 60_000;
/** With no copy in hand, a file that appears should not wait a whole period. */
const EMPTY_HANDED_PERIOD_MS = 500;

export interface FileCopy {
  generation: string;
  bytes: Buffer;
}

/** Where the last good version is kept for instances that start while the current one is bad. */
export interface GoodCopies {
  load(uri: string): Promise<FileCopy | undefined>;
  save(uri: string, copy: FileCopy): Promise<void>;
}

export interface WatchedFileOptions<T> {
  uri: string;
  /** Throws on a bad file, with a message that is safe to log. */
  parse: (bytes: Buffer) => T | Promise<T>;
  /** Stands for a file that has never existed. */
  whenAbsent: T;
  /** Never having existed is no fault, and `whenAbsent` also stands until the first good version. */
  optional?: boolean;
}

export interface WatchContext {
  store: ObjectStore;
  goodCopies: GoodCopies;
  clock: Clock;
  log: Log;
  periodMs: number;
}

export interface WatchedFileStatus {
  uri: string;
  version: string | null;
  loaded_at: string | null;
  /** Since the version in use was last known to be the current one. */
  age_seconds: number | null;
  error: string | null;
}

/** A side input: a file that is parsed again when it changes, and whose last good version stays in use. */
export class WatchedFile<T> {
  readonly refresher: Refresher;
  private good?: { value: T; generation: string; loadedAtMs: number; confirmedAtMs: number };
  private refused?: { generation: string; cause: string };
  private unsaved?: FileCopy;
  private hasNeverExisted = false;
  private hasBeenChecked = false;
  private error?: string;

  constructor(
    private readonly options: WatchedFileOptions<T>,
    private readonly context: WatchContext,
  ) {
    const periodMs = (): number =>
      this.good || (options.optional && this.hasNeverExisted)
        ? context.periodMs
        : Math.min(context.periodMs, EMPTY_HANDED_PERIOD_MS);
    this.refresher = new Refresher(() => this.refresh(), periodMs, context.clock);
  }

  /** The last good version. It throws while there is none to be had, which a retry can mend. */
  async current(): Promise<T> {
    if (!this.hasBeenChecked) {
      await withDeadline(
        this.refresher.poke() ?? Promise.resolve(),
        LOOKUP_LIMIT_MS,
        `Loading ${this.options.uri}`,
      );
    } else {
      await this.refresher.pokeAndWaitBriefly();
    }
    if (this.good) return this.good.value;
    if (this.hasNeverExisted || this.options.optional) return this.options.whenAbsent;
    throw new Error(`No good version of ${this.options.uri} has loaded: ${this.error}`);
  }

  status(): WatchedFileStatus {
    const { good } = this;
    return {
      uri: this.options.uri,
      version: good?.generation ?? null,
      loaded_at: good ? formatTime(good.loadedAtMs) : null,
      age_seconds: good ? (this.context.clock.nowMs() - good.confirmedAtMs) / 1000 : null,
      error: this.error ?? null,
    };
  }

  private async refresh(): Promise<void> {
    const { uri, optional } = this.options;
    let isAbsent = false;
    let error: string | undefined;
    try {
      isAbsent = !(await this.loadCurrent());
    } catch (thrown) {
      error = messageOf(thrown);
    }
    try {
      await this.syncGoodCopy();
      if (!error) this.hasNeverExisted = isAbsent && !this.good;
    } catch (thrown) {
      if (!this.good) error ??= messageOf(thrown);
    }
    if (isAbsent && !(optional && this.hasNeverExisted)) error ??= 'the file does not exist';
    if (error && error !== this.error)
      this.context.log.warn({ uri, cause: error }, 'A watched file could not be loaded');
    this.error = error;
    this.hasBeenChecked = true;
  }

  /** Gives false if the file does not exist. */
  private async loadCurrent(): Promise<boolean> {
    const { uri } = this.options;
    const { store, clock } = this.context;
    const current = await withDeadline(store.stat(uri), LOOKUP_LIMIT_MS, `Looking up ${uri}`);
    if (!current) return false;
    if (current.generation === this.refused?.generation) throw new Error(this.refused.cause);
    if (current.generation === this.good?.generation) {
      this.good.confirmedAtMs = clock.nowMs();
      return true;
    }
    const { info, bytes } = await withDeadline(
      store.read(uri, MAX_FILE_BYTES),
      READ_LIMIT_MS,
      `Reading ${uri}`,
    );
    const copy = { generation: info.generation, bytes };
    try {
      await this.adopt(copy);
    } catch (error) {
      this.refused = { generation: info.generation, cause: messageOf(error) };
      throw error;
    }
    this.unsaved = copy;
    return true;
  }

  private async syncGoodCopy(): Promise<void> {
    const { goodCopies } = this.context;
    if (this.unsaved) {
      await goodCopies.save(this.options.uri, this.unsaved);
      this.unsaved = undefined;
    } else if (!this.good) {
      const copy = await goodCopies.load(this.options.uri);
      if (copy) await this.adopt(copy);
    }
  }

  private async adopt({ generation, bytes }: FileCopy): Promise<void> {
    const value = await this.options.parse(bytes);
    const nowMs = this.context.clock.nowMs();
    this.good = { value, generation, loadedAtMs: nowMs, confirmedAtMs: nowMs };
    this.context.log.info({ uri: this.options.uri, version: generation }, 'Loaded a watched file');
  }
}

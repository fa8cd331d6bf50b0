import { hash } from 'node:crypto';
import { BadInput, LIMITS } from '@matchday/contracts';
import type { WindowSettings } from '../settings.js';
import type { Transaction } from '../transaction.js';
import type { Sent } from './fold.js';

/** JSON cannot hold it unescaped. */
const SEPARATOR = '\x1f';
const PAGE_MARK = '#';
const TEXT_MARK = "'";
/** Records past this many characters move to a page, which no later record has to read or write. */
const PAGE_CHARACTERS = 1500;

/** A record as a pane keeps it. Text stays as it is, since it is often JSON already. */
export function packRecord(value: unknown): string {
  if (typeof value === 'string' && !value.includes(SEPARATOR) && value.isWellFormed())
    return TEXT_MARK + value;
  return JSON.stringify(value) ?? 'null';
}

export function unpackRecord(packed: string): unknown {
  return packed.startsWith(TEXT_MARK) ? packed.slice(1) : JSON.parse(packed);
}

/** The refusal of a record that would take a key's `count` records and `bytes` past their limits. */
export function overLimit(
  count: number,
  bytes: number,
  { MAX_RECORDS_PER_KEY }: WindowSettings,
): BadInput | undefined {
  if (count > MAX_RECORDS_PER_KEY)
    return new BadInput(
      'too_large',
      `its key already has MAX_RECORDS_PER_KEY (${MAX_RECORDS_PER_KEY}) records in this window`,
    );
  if (bytes > LIMITS.bytesPerKeyAndWindow)
    return new BadInput(
      'too_large',
      `its key would have over ${LIMITS.bytesPerKeyAndWindow} bytes in this window`,
    );
  return undefined;
}

type Header<S> = [
  revision: number,
  isChanged: number,
  count: number,
  bytes: number,
  state?: S,
  sent?: Sent[],
];

/** What one key has in one window: a small state, which is JSON, and the records that it keeps, if any. */
export class Pane<S> {
  state?: S;
  /** That of its last result. */
  revision = 0;
  /** It owes a result. */
  isChanged = false;
  /** What its last result was published as, where that is remembered. */
  sent?: Sent[];
  count = 0;
  bytes = 0;
  /** Records and the names of pages, in order. The first is always a record. */
  private parts: string[] = [];

  static parse<S>(text: string | undefined): Pane<S> {
    const pane = new Pane<S>();
    if (text === undefined) return pane;
    pane.parts = text.split(SEPARATOR);
    const header = JSON.parse(pane.parts.shift()!) as Header<S>;
    pane.revision = header[0];
    pane.isChanged = header[1] === 1;
    pane.count = header[2];
    pane.bytes = header[3];
    pane.state = header[4];
    pane.sent = header[5];
    return pane;
  }

  get firstRecord(): string | undefined {
    return this.parts[0];
  }

  get pages(): string[] {
    return this.parts.filter(isPage);
  }

  keep(record: string, bytes: number): void {
    this.parts.push(record);
    this.count++;
    this.bytes += bytes;
  }

  /** Takes over the records of a later pane. */
  absorb(other: Pane<S>): void {
    this.parts.push(...other.parts);
    this.count += other.count;
    this.bytes += other.bytes;
    this.revision = Math.max(this.revision, other.revision);
  }

  /** Gives a promise only if there are pages to read. */
  records(transaction: Transaction, pageTable: string): string[] | Promise<string[]> {
    const { parts, pages } = this;
    if (pages.length === 0) return parts;
    return transaction.readUnchecked('HMGET', pageTable, ...pages).then((texts) => {
      if (texts.includes('')) throw new Error(`${pageTable} lacks a page`);
      return parts.flatMap((part) => (isPage(part) ? texts.shift()!.split(SEPARATOR) : part));
    });
  }

  /** `owner` must be unique in `pageTable`. */
  save(transaction: Transaction, table: string, owner: string, pageTable: string): void {
    if (this.bytes > PAGE_CHARACTERS) {
      const start = Math.max(1, this.parts.findLastIndex(isPage) + 1);
      const page = this.parts.slice(start).join(SEPARATOR);
      if (page.length > PAGE_CHARACTERS) {
        const name = PAGE_MARK + hash('sha256', `${this.count}:${owner}`, 'base64url').slice(0, 16);
        transaction.set(pageTable, name, page);
        this.parts.splice(start, Infinity, name);
      }
    }
    const header: Header<S> = [this.revision, Number(this.isChanged), this.count, this.bytes, this.state];
    if (this.sent?.length) header.push(this.sent);
    transaction.set(table, owner, [JSON.stringify(header), ...this.parts].join(SEPARATOR));
  }
}

function isPage(part: string): boolean {
  return part.startsWith(PAGE_MARK);
}

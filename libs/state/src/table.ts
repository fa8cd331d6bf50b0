import type { Guesses } from './guesses.js';

/** Ends a value's head. A commit only compares heads, so whatever changes the rest must change the head too. */
export const HEAD_END = '\x1f';

/** One field during a transaction. An empty text stands for a field that does not exist. */
export interface Field {
  /** What the transaction took it to be. Undefined if it was written without being read. */
  read: string | undefined;
  written: string | undefined;
  /** Set if `written` only differs from `read` by its head and what it adds: those two. */
  extension: string | undefined;
}

export function headOf(value: string): string {
  const end = value.indexOf(HEAD_END);
  return end < 0 ? value : value.slice(0, end);
}

/** A Redis hash, as one attempt of a transaction sees it. */
export class Table {
  readonly fields = new Map<string, Field>();

  constructor(
    readonly name: string,
    /** What was loaded, and what earlier attempts learned. */
    readonly known: Map<string, string>,
    /** Of all that the transaction writes. */
    private readonly size: { characters: number },
    private readonly guesses?: Guesses,
  ) {}

  get(name: string): string | undefined {
    const field = this.fields.get(name);
    if (field) return (field.written ?? field.read) || undefined;
    const read =
      (this.known.size > 0 ? this.known.get(name) : undefined) ?? this.guesses?.get(this.name, name) ?? '';
    this.fields.set(name, { read, written: undefined, extension: undefined });
    return read || undefined;
  }

  set(name: string, written = ''): void {
    const field = this.fields.get(name);
    if (field) [field.written, field.extension] = [written, undefined];
    else this.fields.set(name, { read: undefined, written, extension: undefined });
    this.size.characters += written.length;
  }

  /** Gives a value a new head and adds `more` to its end, with no need to send Redis what lies between. */
  extend(name: string, head: string, more: string): void {
    const before = this.get(name) ?? '';
    const field = this.fields.get(name)!;
    const isAsRead = field.written === undefined && before !== '';
    const end = before.indexOf(HEAD_END);
    field.written = end < 0 ? head + more : head + before.slice(end) + more;
    field.extension = isAsRead ? head + more : undefined;
    this.size.characters += head.length + more.length;
  }
}

import type { State } from '../state.js';
import { FEW_FIELDS, type Transaction } from '../transaction.js';
import { sentAfter, type Added, type Fold } from './fold.js';
import { fullIdOf, type Ids } from './ids.js';
import { judgeEach, Operator, type Arrival, type OperatorOptions, type Verdict } from './operator.js';
import { overLimit, Pane } from './pane.js';
import { closeTimeMs, nameOfWindow, stateIsGone, windowNamed, type Window } from './timing.js';
import { WindowLedger, type WindowEntry } from './window-ledger.js';

const KEYS_PER_CLOSE = 400;
const PANES_PER_COMMIT = 1000;
const RECORDS_PER_COMMIT = 400;

export interface WindowsOptions<Value, S> extends OperatorOptions {
  sizeMs: number;
  /** Equal to the size for fixed windows, and smaller for sliding ones. */
  everyMs: number;
  fold: Fold<Value, S>;
  /** How long a silent key's memory lasts. Without it, keys have none. */
  memoryMs?: number;
}

/** The Redis keys of a window's state. */
export function tablesOf(name: string): Record<'panes' | 'pages' | 'changed', string> {
  return { panes: `panes:${name}`, pages: `pages:${name}`, changed: `changed:${name}` };
}

/** One window, during one transaction. */
interface OpenWindow<S> extends Window, ReturnType<typeof tablesOf> {
  name: string;
  idGroup: string;
  entry: WindowEntry | 'gone';
  keys: string[];
  touched: Map<string, Pane<S>>;
  newlyChanged: string[];
}

/** Beam's fixed and sliding windows. A window closes as a whole, and gives a result for each key that has changed. */
export class Windows<Value, S> extends Operator<Value> {
  readonly kind: string;
  private readonly formerIdOf?: (id: string) => string;
  protected override readonly recordsPerCommit: number;

  constructor(
    state: State,
    private readonly options: WindowsOptions<Value, S>,
  ) {
    super(state, options);
    this.kind = `${options.fold.kind} in windows`;
    this.formerIdOf = state.upgrades.find(({ to }) => to.includes(options.name))?.formerIdOf;
    const overlap = Math.ceil(options.sizeMs / options.everyMs);
    this.recordsPerCommit = Math.min(RECORDS_PER_COMMIT, Math.ceil(PANES_PER_COMMIT / overlap));
  }

  /** Keeps a key's memory, which is JSON, until `memoryMs` from now. */
  remember(transaction: Transaction, key: string, memory: string): void {
    const expiresMs = transaction.nowMs + (this.options.memoryMs ?? 0);
    transaction.set('memory', key, `${expiresMs} ${memory}`);
    transaction.setChore(`memory:${key}`, expiresMs);
  }

  protected async admit(transaction: Transaction, batch: Arrival<Value>[], ids: Ids): Promise<Verdict[]> {
    const ledger = new WindowLedger(transaction, this.settings);
    const byStart = new Map<number, OpenWindow<S>>();
    const windowsOfEach = batch.map((arrival) => this.windowsOf(arrival, byStart));
    const windows = [...byStart.values()];
    await Promise.all([
      ledger.expect(windows.map(({ name }) => name)),
      this.options.memoryMs &&
        transaction.expect(
          'memory',
          batch.map(({ key }) => key),
        ),
      ...(batch.length > FEW_FIELDS ? windows : []).map(({ panes, keys }) => transaction.load(panes, keys)),
    ]);
    for (const window of windows) window.entry = ledger.get(window.name);

    const verdicts = await judgeEach(transaction, batch, (arrival, at) =>
      this.take(transaction, ids, arrival, windowsOfEach[at]!),
    );
    for (const window of windows) this.save(transaction, ledger, window);
    return verdicts;
  }

  protected override async fire(transaction: Transaction, names: string[]): Promise<void> {
    let room = KEYS_PER_CLOSE;
    for (const name of names) {
      // A window costs round trips even if it has few keys.
      if (room > 0 && !transaction.isFull) room -= 10 + (await this.closeSome(transaction, name, room));
      else transaction.setTimer(name, transaction.nowMs);
    }
  }

  protected override async tidy(transaction: Transaction, kind: string, names: string[]): Promise<void> {
    for (const name of await new WindowLedger(transaction, this.settings).tidy(kind, names)) {
      for (const table of Object.values(tablesOf(name))) transaction.write('UNLINK', table);
    }
    if (kind !== 'memory') return;
    await transaction.load('memory', names);
    for (const key of names) {
      const expiresMs = parseInt(transaction.get('memory', key) ?? '0');
      if (expiresMs > transaction.nowMs) transaction.setChore(`memory:${key}`, expiresMs);
      else transaction.set('memory', key, undefined);
    }
  }

  /** The latest first. */
  private windowsOf({ key, timeMs }: Arrival, byStart: Map<number, OpenWindow<S>>): OpenWindow<S>[] {
    const { sizeMs, everyMs } = this.options;
    const windows: OpenWindow<S>[] = [];
    for (
      let startMs = Math.floor(timeMs / everyMs) * everyMs;
      startMs + sizeMs > timeMs;
      startMs -= everyMs
    ) {
      let window = byStart.get(startMs);
      if (!window) byStart.set(startMs, (window = openWindow({ startMs, endMs: startMs + sizeMs })));
      window.keys.push(key);
      windows.push(window);
    }
    return windows;
  }

  private take(
    transaction: Transaction,
    ids: Ids,
    arrival: Arrival<Value>,
    windows: OpenWindow<S>[],
  ): Verdict | Promise<Verdict> {
    const id = fullIdOf(arrival);
    if (
      ids.has(id) ||
      (this.formerIdOf && ids.has(fullIdOf({ ...arrival, id: this.formerIdOf(arrival.id) })))
    )
      return 'duplicate';
    const [latest] = windows;
    // Sliding windows may leave gaps between them.
    if (!latest) return 'accepted';
    // A record is remembered with its latest window, so without that one a repeat would pass for new.
    if (latest.entry === 'gone') return stateIsGone(arrival.timeMs, this.settings);
    const live = windows.length === 1 ? windows : windows.filter(({ entry }) => entry !== 'gone');

    const { key } = arrival;
    const { nowMs } = transaction;
    const stored = this.options.memoryMs ? transaction.get('memory', key) : undefined;
    const memory = stored?.slice(stored.indexOf(' ') + 1);
    const panes = live.map(
      (window) => window.touched.get(key) ?? Pane.parse<S>(transaction.get(window.panes, key)),
    );
    const changes = panes.map(({ state, firstRecord }, at) =>
      this.options.fold.add({ window: live[at]!, nowMs, state, firstRecord, memory }, arrival),
    );
    const apply = (added: Added<S>[]): Verdict => {
      const refusal = this.apply(transaction, arrival, live, panes, added);
      if (refusal) return refusal;
      ids.add(id, latest.idGroup);
      return live.length < windows.length ? stateIsGone(arrival.timeMs, this.settings) : 'accepted';
    };
    return changes[0] instanceof Promise
      ? Promise.all(changes as Promise<Added<S>>[]).then(apply)
      : apply(changes as Added<S>[]);
  }

  /** A record goes into all of its windows, or none. */
  private apply(
    transaction: Transaction,
    { key, topic, isCountedIfLate }: Arrival,
    windows: OpenWindow<S>[],
    panes: Pane<S>[],
    added: Added<S>[],
  ): Verdict | undefined {
    const { record: kept } = added[0]!;
    const bytes = kept === undefined ? 0 : Buffer.byteLength(kept);
    for (const pane of kept === undefined ? [] : panes) {
      const refusal = overLimit(pane.count + 1, pane.bytes + bytes, this.settings);
      if (refusal) return refusal;
    }
    let isLate = false;
    panes.forEach((pane, at) => {
      const [window, { state, record, memory, outputs, counts }] = [windows[at]!, added[at]!];
      pane.state = state;
      if (record !== undefined) pane.keep(record, bytes);
      if (!pane.isChanged) window.newlyChanged.push(key);
      pane.isChanged = true;
      window.touched.set(key, pane);
      if (memory !== undefined) this.remember(transaction, key, memory);
      if (outputs) transaction.publish(outputs);
      if (counts) for (const count of counts) transaction.count(...count);
      isLate ||= (window.entry as WindowEntry).hasClosed === true;
    });
    if (isLate && isCountedIfLate) transaction.count(topic, 'late');
    return undefined;
  }

  private save(transaction: Transaction, ledger: WindowLedger, window: OpenWindow<S>): void {
    const { name, endMs, entry, touched, newlyChanged } = window;
    if (touched.size === 0 || entry === 'gone') return;
    for (const [key, pane] of touched) pane.save(transaction, window.panes, key, window.pages);
    if (newlyChanged.length > 0) transaction.write('RPUSH', window.changed, ...newlyChanged);
    const { nowMs } = transaction;
    const { openedMs = nowMs, hasClosed } = entry;
    if (entry.openedMs === undefined) ledger.set(name, { openedMs, hasClosed });
    // Before the window's end, the close time does not depend on arrivals.
    if (entry.openedMs === undefined || nowMs > endMs)
      transaction.setTimer(name, closeTimeMs(endMs, openedMs, nowMs, this.settings));
  }

  /** Gives results for up to `room` of the keys that owe one, and says for how many. */
  private async closeSome(transaction: Transaction, name: string, room: number): Promise<number> {
    const [window, { panes, pages, changed }] = [windowNamed(name), tablesOf(name)];
    const ledger = new WindowLedger(transaction, this.settings);
    const keys = await transaction.read('LRANGE', changed, 0, room - 1);
    await Promise.all([transaction.load(panes, keys), transaction.load('windows', [name])]);
    let done = 0;
    for (; done < keys.length && !(done > 0 && transaction.isFull); done++) {
      const key = keys[done]!;
      const pane = Pane.parse<S>(transaction.get(panes, key));
      if (!pane.isChanged) continue;
      const reading = pane.records(transaction, pages);
      const records = reading instanceof Promise ? await reading : reading;
      const closing = this.options.fold.close({
        key,
        window,
        revision: pane.revision + 1,
        state: pane.state!,
        records,
        replaces: [],
        sent: pane.sent ?? [],
      });
      const { state, outputs, counts = [] } = closing instanceof Promise ? await closing : closing;
      if (outputs) pane.revision++;
      if (outputs && this.options.remembersSent) pane.sent = sentAfter(pane.sent, outputs);
      [pane.state, pane.isChanged] = [state, false];
      pane.save(transaction, panes, key, pages);
      transaction.publish(outputs ?? []);
      for (const count of counts) transaction.count(...count);
    }
    transaction.write('LTRIM', changed, done, -1);

    const entry = ledger.get(name);
    if (entry === 'gone' || entry.openedMs === undefined) return done;
    if (done === keys.length && done < room) {
      ledger.close(name);
    } else {
      if (!entry.hasClosed) ledger.set(name, { ...entry, hasClosed: true });
      transaction.setTimer(name, transaction.nowMs);
    }
    return done;
  }
}

function openWindow<S>(window: Window): OpenWindow<S> {
  const name = nameOfWindow(window);
  const idGroup = WindowLedger.idGroupOf(name);
  return {
    ...window,
    ...tablesOf(name),
    name,
    idGroup,
    entry: {},
    keys: [],
    touched: new Map(),
    newlyChanged: [],
  };
}

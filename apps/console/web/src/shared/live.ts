import { useEffect, useState } from 'preact/hooks';
import type { Update, View } from '../../../src/views.js';

/** The service sends something every second. */
const OUT_OF_DATE_AFTER_MS = 3500;
/** A connection can die without a word, as when a laptop changes network. */
const GIVE_UP_AFTER_MS = 10_000;
const CHECK_EVERY_MS = 500;

export interface Live<V> {
  view?: V;
  /** The service's time at the last good update. */
  nowMs: number;
  isOutOfDate: boolean;
  problem?: string;
}

/** Follows a stream of the service. Every connection opens with the whole view, so nothing can be missed. */
export function useLive<V extends View>(url: string): Live<V> {
  const [live, setLive] = useState<Live<View>>({ nowMs: 0, isOutOfDate: false });

  useEffect(() => {
    let source: EventSource | undefined;
    let heardAtMs = performance.now();
    let updatedAtMs = heardAtMs;

    const disconnect = (): void => {
      source?.close();
      source = undefined;
    };
    const receive = ({ data }: MessageEvent<string>): void => {
      const update = JSON.parse(data) as Update;
      heardAtMs = performance.now();
      if (update.problem) return setLive((last) => ({ ...last, problem: update.problem }));
      updatedAtMs = heardAtMs;
      setLive(({ view }) => ({ view: apply(view, update), nowMs: update.nowMs, isOutOfDate: false }));
    };
    // EventSource gives up for good on an HTTP error, so reconnecting is done here.
    const check = (): void => {
      // A hidden tab would hold one of the browser's six connections, and keep an instance running.
      if (document.hidden) return disconnect();
      if (performance.now() - updatedAtMs > OUT_OF_DATE_AFTER_MS) {
        setLive((last) => (last.isOutOfDate ? last : { ...last, isOutOfDate: true }));
      }
      if (performance.now() - heardAtMs > GIVE_UP_AFTER_MS) disconnect();
      if (source) return;
      heardAtMs = performance.now();
      source = new EventSource(url);
      source.onmessage = receive;
      source.onerror = disconnect;
    };

    check();
    const timer = setInterval(check, CHECK_EVERY_MS);
    return () => {
      clearInterval(timer);
      disconnect();
    };
  }, [url]);

  return live as Live<V>;
}

function apply(view: View | undefined, { isWhole, rows }: Update): View | undefined {
  if (isWhole) return rows;
  if (!rows) return view;
  const next = { ...view };
  for (const [section, changes] of Object.entries(rows)) {
    const merged = Object.entries({ ...next[section], ...changes });
    next[section] = Object.fromEntries(merged.filter(([, row]) => row !== null));
  }
  return next;
}

import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { Clock, messageOf, note } from '@matchday/core';
import { hasExited, stopChild } from '@matchday/programs';

const FIRST_RESTART_MS = 250;
const MAX_RESTART_MS = 10_000;
/** After this long without a crash, the next restart is quick again. */
const STEADY_MS = 30_000;

export function describeExit(child: ChildProcess): string {
  return child.signalCode ?? `exit code ${child.exitCode}`;
}

/** Starts a child again whenever it ends, until the function that this gives is called to stop it. */
export function supervise(
  name: string,
  first: ChildProcess,
  restart: () => Promise<ChildProcess>,
): () => Promise<void> {
  const clock = new Clock();
  const stopping = new AbortController();
  const { signal } = stopping;
  let child = first;

  async function keepRunning(): Promise<void> {
    let delayMs = FIRST_RESTART_MS;
    for (;;) {
      const startedMs = clock.nowMs();
      if (!hasExited(child)) await once(child, 'exit', { signal }).catch(() => undefined);
      if (signal.aborted) return;
      if (clock.nowMs() - startedMs > STEADY_MS) delayMs = FIRST_RESTART_MS;
      note(`${name} stopped (${describeExit(child)}). Starting it again.`);
      await clock.sleep(delayMs, signal);
      if (signal.aborted) return;
      delayMs = Math.min(delayMs * 2, MAX_RESTART_MS);
      try {
        child = await restart();
      } catch (error) {
        note(messageOf(error));
      }
    }
  }

  const running = keepRunning();
  return async () => {
    stopping.abort();
    await running;
    await stopChild(child);
  };
}

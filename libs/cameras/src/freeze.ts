import { hash } from 'node:crypto';
import type { Frame } from './frame.js';
import { pixelBytes } from './jpeg.js';

/** So many frames in a row that differ at all show a sensor's noise. A video encoder takes several to settle. */
const NOISY_RUN = { picture: 3, video: 12 };
/** So many in a row that differ plainly show a scene that moves. One could be a change of picture. */
const MOVING_RUN = 2;
const MOVEMENT = { levels: 16, share: 0.003 };
const MIN_REPEATS = 2;
const FROZEN_AFTER_MS = { live: 15_000, other: 15 * 60_000 };

/**
 * A sensor's noise makes every picture of a still scene differ, so only an exact repeat counts as frozen.
 * A source that never showed noise or movement may just be very clean, and is given far longer.
 */
export class FreezeWatch {
  private last?: { fingerprint: string; grey: Uint8Array };
  private changedMs = 0;
  private changes = 0;
  private moves = 0;
  private repeats = 0;
  private wasLive = false;

  isFrozen({ picture, kind }: Frame, grey: Uint8Array, nowMs: number): boolean {
    const { last } = this;
    const fingerprint = hash('sha1', pixelBytes(picture));
    this.last = { fingerprint, grey };
    this.changes = last && fingerprint !== last.fingerprint ? this.changes + 1 : 0;
    this.moves = last && hasMoved(last.grey, grey) ? this.moves + 1 : 0;
    this.wasLive ||=
      this.moves >= MOVING_RUN || this.changes >= NOISY_RUN[kind === 'picture' ? kind : 'video'];

    if (fingerprint !== last?.fingerprint) [this.changedMs, this.repeats] = [nowMs, 0];
    else if (kind !== 'between keys') this.repeats++;
    const limitMs = FROZEN_AFTER_MS[this.wasLive ? 'live' : 'other'];
    return this.repeats >= MIN_REPEATS && nowMs - this.changedMs >= limitMs;
  }
}

function hasMoved(before: Uint8Array, after: Uint8Array): boolean {
  const changed = after.filter((level, at) => Math.abs(level - before[at]!) > MOVEMENT.levels);
  return changed.length > MOVEMENT.share * after.length;
}

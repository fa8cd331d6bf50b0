// A source's recent readings of one metric, in slots that together span OUTLIER_HISTORY_SECONDS. It is stored as JSON.
import { toMs } from '@matchday/core';
import type { Metric } from './readings.js';
import type { SensorSettings } from './settings.js';

const SLOTS = 20;

/** `squares` is the sum of the squared differences from the mean. */
export type Moments = [count: number, mean: number, squares: number];

/** `finest` is its least magnitude above 0, or 0. `usual` leaves out the outliers, and is only set if there were any. */
export type Slot = [numberSinceEpoch: number, finest: number, all: Moments, usual?: Moments];

export interface History {
  slots: Slot[];
  /** The last reading, if it was far from the usual ones. */
  stray?: number;
}

export type Histories = Partial<Record<Metric, History>>;

const NONE: Moments = [0, 0, 0];

/**
 * Adds a reading to its history, and gives the average before it if it is an outlier. It is judged against all
 * readings, so that a lasting change is reported only at its start. One error code would then hide all else for the
 * history's length, so a reading that starts a departure from the usual ones is an outlier too.
 */
export function judge(
  { slots, stray }: History = { slots: [] },
  value: number,
  { timeMs, nowMs }: { timeMs: number; nowMs: number },
  settings: SensorSettings,
): { history: History; average?: number } {
  const slotAt = (atMs: number): number =>
    Math.floor((atMs * SLOTS) / toMs(settings.OUTLIER_HISTORY_SECONDS));
  const number = slotAt(timeMs);
  const recent = slots.filter(([each]) => each <= number && each > number - SLOTS);
  const all = recent.reduce((sum, slot) => merged(sum, slot[2]), NONE);
  const usual = recent.reduce((sum, slot) => merged(sum, slot[3] ?? slot[2]), NONE);
  const isStep = isStepFromZero(value, usual[1], recent);

  const isUnusual = !isStep && isFar(value, usual, settings);
  const startsDeparture =
    isUnusual && (stray === undefined || Math.abs(value - stray) > Math.abs(value - usual[1]));
  const average = !isStep && isFar(value, all, settings) ? all[1] : startsDeparture ? usual[1] : undefined;
  const history = {
    slots: withValue(slots, number, slotAt(nowMs), value, isUnusual),
    stray: isUnusual ? value : undefined,
  };
  return { history, average };
}

function isFar(value: number, [count, mean, squares]: Moments, settings: SensorSettings): boolean {
  if (count < settings.OUTLIER_MIN_READINGS) return false;
  const deviation = Math.sqrt(squares / (count - 1));
  const floor = (settings.OUTLIER_MIN_PERCENT / 100) * Math.abs(mean);
  return Math.abs(value - mean) > Math.max(settings.OUTLIER_DEVIATIONS * deviation, floor);
}

/**
 * A share of an average near 0 is no floor. There, a value of 1, 0.1, 0.01… or 0.5, 0.25… is taken for the sensor's
 * smallest step, unless it has shown a finer one.
 */
function isStepFromZero(value: number, mean: number, recent: Slot[]): boolean {
  const size = Math.abs(value);
  if (size === 0)
    return (
      recent.length > 0 && recent.every(([, finest]) => finest === 0 || isStepFromZero(finest, mean, recent))
    );
  const isRound = [10, 2].some((base) => size === 1 / base ** Math.round(-Math.log(size) / Math.log(base)));
  return (
    size <= 1 &&
    isRound &&
    Math.abs(value - mean) < 1.5 * size &&
    Math.abs(mean) < size &&
    recent.every(([, finest]) => finest === 0 || finest >= size)
  );
}

/** The slots are a ring: one takes the place of the one a whole history before it. They are kept in order. */
function withValue(
  slots: Slot[],
  number: number,
  numberNow: number,
  value: number,
  isUnusual: boolean,
): Slot[] {
  const held = slots.find(([each]) => (each - number) % SLOTS === 0);
  // A straggler must not push out newer readings, unless they are dated in the future.
  if (held && number < held[0] && held[0] <= numberNow) return slots;
  const [, finest, all, usual]: Slot = held?.[0] === number ? held : [number, 0, NONE];
  const one: Moments = [1, value, 0];
  const size = Math.abs(value);
  const slot: Slot = [number, Math.min(finest || size, size || finest), merged(all, one)];
  if (isUnusual || usual) slot[3] = isUnusual ? (usual ?? all) : merged(usual!, one);
  return [...slots.filter((each) => each !== held), slot].sort((a, b) => a[0] - b[0]);
}

/** Chan's update. Plain sums of squares would lose a small spread around a large mean. */
function merged([count, mean, squares]: Moments, [more, theirMean, theirSquares]: Moments): Moments {
  const [total, shift] = [count + more, theirMean - mean];
  if (total === 0) return NONE;
  return [
    total,
    mean + shift * (more / total),
    squares + theirSquares + (shift * shift * count * more) / total,
  ];
}

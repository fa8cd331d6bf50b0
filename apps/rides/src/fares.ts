export interface Tariff {
  baseFare: number;
  kmFare: number;
}

export const DEFAULT_TARIFF: Tariff = { baseFare: 4, kmFare: 1.09 };
const METRES_IN_BASE_FARE = 2500;

export function fare({ baseFare, kmFare }: Tariff, totalMetres: number, multiplier: number): number {
  return toHundredths(
    (baseFare + Math.max(0, (kmFare * (totalMetres - METRES_IN_BASE_FARE)) / 1000)) * multiplier,
  );
}

export function surgeMultiplier(riders: number, taxis: number, cap: number): number {
  return riders <= taxis ? 1 : Math.min(cap, toHundredths(riders / taxis));
}

/** Halves go up. Dropping the last digits first undoes binary error: 1.005 * 100 is 100.4999… */
function toHundredths(amount: number): number {
  return Math.round(Number((amount * 100).toPrecision(14))) / 100;
}

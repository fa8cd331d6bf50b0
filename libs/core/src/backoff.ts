export interface Backoff {
  firstMs: number;
  mostMs: number;
}

/** The wait after so many failures in a row, from 1. It doubles each time. */
export function backoffMs(failures: number, { firstMs, mostMs }: Backoff): number {
  return Math.min(firstMs * 2 ** (failures - 1), mostMs);
}

import type { Heat } from '@matchday/contracts';

/** `people` has the people of each cell, row by row. */
export function toHeat(people: Float32Array, columns: number): Heat {
  const peak = people.reduce((most, each) => Math.max(most, each), 0);
  const levels = Uint8Array.from(people, (each) => (peak > 0 ? Math.round((each / peak) * 255) : 0));
  return {
    columns,
    rows: people.length / columns,
    peak: Number(peak.toPrecision(4)),
    cells: Buffer.from(levels).toString('base64'),
  };
}

export function fromHeat({ peak, cells }: Heat): Float32Array {
  return Float32Array.from(Buffer.from(cells, 'base64'), (level) => (level / 255) * peak);
}

export function sumOf(people: Float32Array): number {
  return people.reduce((sum, each) => sum + each, 0);
}

// Polygons on a camera's picture. It imports nothing, so that the console's page can check a zone as it is drawn.

/** In percent from the picture's top left corner. */
export interface Point {
  x: number;
  y: number;
}

const MAX_ZONE_POINTS = 200;

/** Why the points make no zone, if they make none. */
export function faultOfZone(given: readonly Point[]): string | undefined {
  if (given.length > MAX_ZONE_POINTS) return `has ${given.length} points; the most is ${MAX_ZONE_POINTS}`;
  // Drawing tools repeat a point on a double click, and the first one at the end.
  const corners = given
    .map((point, index) => ({ ...point, number: index + 1 }))
    .filter((point, index) => !isSame(point, given[(index + 1) % given.length]!));
  if (corners.length < 3) return 'needs at least three different points';
  if (corners.every((point) => turn(corners[0]!, corners[1]!, point) === 0))
    return 'has all its points on one line';

  const edges = corners.map((from, index) => [from, corners[(index + 1) % corners.length]!] as const);
  for (const [index, [a, b]] of edges.entries()) {
    const met = edges.slice(index + 2, index === 0 ? -1 : undefined).find(([c, d]) => meet(a, b, c, d));
    if (met)
      return `crosses itself: the side from point ${a.number} meets the side from point ${met[0].number}`;
  }
  return undefined;
}

export function isInZone(zone: readonly Point[], { x, y }: Point): boolean {
  let isInside = false;
  for (const [index, a] of zone.entries()) {
    const b = zone[(index + 1) % zone.length]!;
    if (a.y > y !== b.y > y && x < a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y)) isInside = !isInside;
  }
  return isInside;
}

function isSame(a: Point, b: Point): boolean {
  return a.x === b.x && a.y === b.y;
}

function turn(a: Point, b: Point, c: Point): number {
  return Math.sign((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x));
}

function meet(a: Point, b: Point, c: Point, d: Point): boolean {
  const overlap = (axis: 'x' | 'y'): boolean =>
    Math.max(a[axis], b[axis]) >= Math.min(c[axis], d[axis]) &&
    Math.max(c[axis], d[axis]) >= Math.min(a[axis], b[axis]);
  return (
    overlap('x') && overlap('y') && turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0
  );
}

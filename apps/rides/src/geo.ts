export type Point = [latitude: number, longitude: number];
/** A point on the unit sphere. With these, a distance costs one trigonometric call. */
export type Vector = [x: number, y: number, z: number];

export const EARTH_MEAN_RADIUS_METRES = 6_371_008.8;
const RADIANS_PER_DEGREE = Math.PI / 180;

export function vectorOf([latitude, longitude]: Point): Vector {
  const [north, east] = [latitude * RADIANS_PER_DEGREE, longitude * RADIANS_PER_DEGREE];
  return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
}

/** Along the great circle, in whole metres. */
export function metresBetween(a: Vector, b: Vector): number {
  const chord = Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
  return Math.round(2 * EARTH_MEAN_RADIUS_METRES * Math.asin(Math.min(1, chord / 2)));
}

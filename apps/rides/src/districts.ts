import { EARTH_MEAN_RADIUS_METRES, type Vector } from './geo.js';

/** Places in the lists of riders and of taxis, each in its first order. */
export interface District {
  riders: number[];
  taxis: number[];
}

const STEPS = [-1, 0, 1];
const AROUND = STEPS.flatMap((x) => STEPS.flatMap((y) => STEPS.map((z) => [x, y, z] as const)));

/**
 * Splits a crowd so that no taxi is within reach of another district's rider. Space is cut into cubes as wide as the
 * reach, and a district is the occupied cubes that touch.
 */
export function districtsOf(riders: Vector[], taxis: Vector[], reachMetres: number): District[] {
  // Distances are rounded, so the reach is a little more than it says.
  const side = (reachMetres + 1) / EARTH_MEAN_RADIUS_METRES;
  const cubeOf = (vector: Vector): string => vector.map((axis) => Math.floor(axis / side)).join();
  const cubes = { riders: riders.map(cubeOf), taxis: taxis.map(cubeOf) };

  const unvisited = new Set([...cubes.riders, ...cubes.taxis]);
  const districts = new Map<string, District>();
  for (const first of unvisited) {
    const district: District = { riders: [], taxis: [] };
    const reached = [first];
    unvisited.delete(first);
    for (const cube of reached) {
      districts.set(cube, district);
      const [x, y, z] = cube.split(',').map(Number) as Vector;
      for (const [dx, dy, dz] of AROUND) {
        const next = [x + dx, y + dy, z + dz].join();
        if (unvisited.delete(next)) reached.push(next);
      }
    }
  }
  for (const kind of ['riders', 'taxis'] as const) {
    for (const [place, cube] of cubes[kind].entries()) districts.get(cube)![kind].push(place);
  }
  return [...new Set(districts.values())];
}

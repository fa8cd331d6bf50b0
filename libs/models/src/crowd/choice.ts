// Chooses between boxes and density. Boxes miss most of a crowd; a density map miscounts a few large people.
import type { Density } from './density.js';

type Estimate = Pick<Density, 'people' | 'sureness'>;

export interface Boxed {
  people: number;
  /** Figures that the detector only suspects. It has many in a crowd, even where it is sure of none. */
  suspected: number;
}

/** A box of this score is a suspected figure. */
export const SUSPECTED_SCORE = 0.1;

const PLAIN_CROWD = { people: 20, sureness: 0.98 };
const SMALLEST_CROWD = 10;
const LEAST_SURENESS = 0.5;
/** Boxes that find this share of the crowd have lost nobody worth a less exact method. */
const BOXED_SHARE = 0.8;
const MOST_SUSPECTED_NEEDED = 20;

/** Such a picture needs no boxes, which halves its cost. */
export function isPlainlyCrowd({ people, sureness }: Estimate): boolean {
  return people >= PLAIN_CROWD.people && sureness >= PLAIN_CROWD.sureness;
}

/** For any other picture, the detector must have seen signs of the people that it failed to count. */
export function isCrowdDespite(boxed: Boxed, { people, sureness }: Estimate): boolean {
  return (
    sureness >= LEAST_SURENESS &&
    people >= SMALLEST_CROWD &&
    boxed.people < people * BOXED_SHARE &&
    boxed.suspected >= Math.min(people, MOST_SUSPECTED_NEEDED)
  );
}

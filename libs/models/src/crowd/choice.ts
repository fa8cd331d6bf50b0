// Chooses between boxes and density. Boxes miss most of a crowd; a density map miscounts a few large people.
import type { Density } from './density.js';

type Estimate = Pick<Density, 'people' | 'sureness'>;

export interface Boxed {
  people: number;
  /** Figures that the detector only suspects. It has many in a crowd, even where it is sure of none. */
  suspected: number;
  /** The height of the tallest box, as a share of the picture's. */
  tallest: number;
}

/** A box of this score is a suspected figure. */
export const SUSPECTED_SCORE = 0.1;

/** Fewer people than this may be counted better by their boxes. */
const SMALL_GROUP = 25;
/** Photos of nobody have reached 0.98. */
const BEYOND_DOUBT = 0.99;
/** The detector suspects nobody in a blurred throng, and no photo of nobody has been counted this high. */
const THRONG = { people: 120, sureness: 0.85 };
/** Of the picture's height. Density counts somebody so near more than once. */
const CLOSE_UP_HEIGHT = 0.6;
const SMALLEST_CROWD = 12;
const LEAST_SURENESS = 0.5;
/** Boxes that find this share of the crowd have lost nobody worth a less exact method. */
const BOXED_SHARE = 0.8;
const MOST_SUSPECTED_NEEDED = 20;

/** Such a picture needs no boxes, which halves its cost. */
export function isPlainlyCrowd({ people, sureness }: Estimate): boolean {
  return (
    (people >= SMALL_GROUP && sureness >= BEYOND_DOUBT) ||
    (people >= THRONG.people && sureness >= THRONG.sureness)
  );
}

/** For any other picture, the detector must have seen signs of the people that it failed to count. */
export function isCrowdDespite(boxed: Boxed, { people, sureness }: Estimate): boolean {
  if (people < SMALL_GROUP && boxed.tallest >= CLOSE_UP_HEIGHT) return false;
  return (
    sureness >= LEAST_SURENESS &&
    people >= SMALLEST_CROWD &&
    boxed.people < people * BOXED_SHARE &&
    boxed.suspected >= Math.min(people, MOST_SUSPECTED_NEEDED)
  );
}

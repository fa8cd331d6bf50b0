// A detector that is read in the wrong form still gives numbers. Two known pictures show whether they mean anything.
import { readFile } from 'node:fs/promises';
import { packagePath } from '@matchday/core';
import type { Box } from '@matchday/contracts';
import type { HeadCount } from '../model.js';
import { Picture } from '../picture.js';
import { sharedArea } from './outputs.js';

/** Where the two people are in assets/trial/people.jpg. */
const PEOPLE = [
  { x: 0.04, y: 0.08, width: 0.29, height: 0.48 },
  { x: 0.45, y: 0.35, width: 0.36, height: 0.62 },
];
/** Loose enough for a weak model, and for one that finds heads. */
const MOST_COUNTED = 6;
const MIN_SHARE_ON_PERSON = 0.6;
const MIN_BOX_AREA = 0.001;

export const INSIST_ADVICE =
  'Check "output", "person" and "input" in its description. If it is right as it is, as one trained on ' +
  'overhead views may be, add "insist": true';

export interface TrialPictures {
  people: Picture;
  nobody: Picture;
}

export interface Verdict {
  /** Why the answers make no sense, if they make none. */
  fault?: string;
  foundEveryone: boolean;
}

export async function trialPictures(): Promise<TrialPictures> {
  const read = async (name: string) => Picture.fromFile(await readFile(packagePath('assets/trial', name)));
  return { people: await read('people.jpg'), nobody: await read('nobody.jpg') };
}

export async function tryDetector(
  run: (picture: Picture) => Promise<HeadCount>,
  pictures?: TrialPictures,
): Promise<Verdict> {
  const { people, nobody } = pictures ?? (await trialPictures());
  const [seen, imagined] = [await run(people), await run(nobody)];
  const counts = `It counts ${seen.people} in a trial picture of ${PEOPLE.length} people`;
  const failed = (fault: string) => ({ fault, foundEveryone: false });
  if (seen.people > MOST_COUNTED || imagined.people > 1 || imagined.people >= seen.people) {
    return failed(`${counts}, and ${imagined.people} in one of nobody`);
  }
  const placed = seen.boxes.filter((box) => PEOPLE.some((person) => liesOn(box, person)));
  if (2 * placed.length < seen.boxes.length) return failed(`${counts}, but its boxes are not on them`);
  return { foundEveryone: PEOPLE.every((person) => placed.some((box) => liesOn(box, person))) };
}

function liesOn(box: Box, person: Omit<Box, 'score'>): boolean {
  const area = box.width * box.height;
  return area >= MIN_BOX_AREA && sharedArea(box, person) >= MIN_SHARE_ON_PERSON * area;
}

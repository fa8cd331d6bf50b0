// Narrows the count of a whole picture to a zone. A person is where their head is, by boxes as by density.
import { BadInput, type Box, type Heat } from '@matchday/contracts';
import { isInZone, type Point } from '@matchday/venue';
import type { HeadCount } from '../model.js';
import { fromHeat, sumOf, toHeat } from './heat.js';

type Zone = readonly Point[];

/** From the top of a person's box, as a share of its height. */
const HEAD_DEPTH = 0.1;
/** Along each side of a cell, to find the share of it that a zone covers. */
const SAMPLES = [0.125, 0.375, 0.625, 0.875];

/** Throws `BadInput` for a count that does not say where its people are: no number would be right. */
export function countInZone(count: HeadCount, zone: Zone): HeadCount {
  if (count.heat)
    return { ...count, ...heatInZone(count.people, count.heat, zone), boxes: boxesIn(count, zone) };
  if (count.boxes.length !== count.people) {
    throw new BadInput(
      'no_answer',
      'The area has a zone, but the model does not say where each person is. ' +
        'Remove the zone, or use a model that gives boxes, such as MODEL_HANDLER=local',
    );
  }
  const boxes = boxesIn(count, zone);
  return { ...count, people: boxes.length, boxes };
}

function boxesIn({ boxes }: HeadCount, zone: Zone): Box[] {
  return boxes.filter(({ x, y, width, height }) =>
    isInZone(zone, { x: (x + width / 2) * 100, y: (y + height * HEAD_DEPTH) * 100 }),
  );
}

function heatInZone(people: number, heat: Heat, zone: Zone): { people: number; heat: Heat } {
  const { columns, rows } = heat;
  const whole = fromHeat(heat);
  const inside = whole.map((each, cell) => {
    if (each === 0) return 0;
    const [column, row] = [cell % columns, Math.floor(cell / columns)];
    let covered = 0;
    for (const down of SAMPLES) {
      const y = ((row + down) / rows) * 100;
      for (const across of SAMPLES)
        if (isInZone(zone, { x: ((column + across) / columns) * 100, y })) covered++;
    }
    return (each * covered) / SAMPLES.length ** 2;
  });
  // As a share of the whole count, since the cells were rounded to bytes.
  const share = sumOf(inside) / (sumOf(whole) || 1);
  return { people: Math.round(people * share), heat: toHeat(inside, columns) };
}

import type { VNode } from 'preact';
import type { AreaDay } from '../../../src/history/report.js';
import { formatClockMinute, highest, type Measure } from './figures.js';

/** The line breaks where no count came for longer than this. */
const MAX_GAP_MINUTES = 3;

interface Props {
  title: string;
  measure: Measure;
  format: (value: number) => string;
  area: AreaDay;
  other?: AreaDay;
  hours: [number, number];
  /** The same for every area, so that a short line looks short. */
  tops: Record<Measure, number>;
}

/** One measure through a day, over another day's. It is SVG, since a canvas prints badly. */
export function DayChart({ title, measure, format, area, other, hours: [from, to], tops }: Props): VNode {
  const [peak, top] = [highest([area], measure), Math.max(1, tops[measure])];
  const peakAt = area.minutes.find((minute) => minute[measure] === peak);
  const pathOf = ({ minutes }: AreaDay): string =>
    minutes
      .filter((minute) => minute[measure] !== null)
      .map((minute, index, all) => {
        const step = minute.clockMinute - (all[index - 1]?.clockMinute ?? -Infinity);
        return `${step > 0 && step <= MAX_GAP_MINUTES ? 'L' : 'M'}${minute.clockMinute} ${-minute[measure]!}h0`;
      })
      .join('');
  return (
    <figure class="day-chart">
      <figcaption>
        {title} <strong>{peakAt ? format(peak) : 'not counted'}</strong>
        {peakAt && peak > 0 && ` at ${formatClockMinute(peakAt.clockMinute)}`}
        {other && <span class="other-day"> ({format(highest([other], measure))})</span>}
      </figcaption>
      <svg viewBox={`${from} ${-top} ${to - from} ${top}`} preserveAspectRatio="none" aria-hidden="true">
        {other && <path class="other-line" d={pathOf(other)} />}
        <path d={pathOf(area)} />
      </svg>
      <div class="day-hours figure" aria-hidden="true">
        {[from, (from + to) / 2, to].map((minute) => (
          <span key={minute}>{formatClockMinute(minute)}</span>
        ))}
      </div>
    </figure>
  );
}

import { csvRecord, type Cell } from '@matchday/warehouse';
import type { Calendar } from './calendar.js';
import type { DayReport, Spell } from './report.js';

type Sheet = (report: DayReport, calendar: Calendar) => Cell[][];

const SPELL_COLUMNS = ['from', 'until', 'offset', 'seconds', 'ended'];

function spellCells({ startMs, endMs, hasEnded }: Spell, calendar: Calendar): Cell[] {
  const seconds = Math.round((endMs - startMs) / 1000);
  return [calendar.textAt(startMs), calendar.textAt(endMs), calendar.offsetAt(startMs), seconds, hasEnded];
}

export const SHEETS = new Map<string, Sheet>(
  Object.entries<Sheet>({
    'lines.csv': ({ areas }, calendar) => [
      ['time', 'offset', 'area', 'name', 'people', 'peak_people', 'wait_seconds', 'wait_source', 'scans'],
      ...areas.flatMap(({ id, name, minutes }) =>
        minutes.map(({ startMs, people, peakPeople, waitSeconds, waitSource, scans }) => [
          ...[calendar.textAt(startMs), calendar.offsetAt(startMs)],
          ...[id, name, people, peakPeople, waitSeconds, waitSource, scans],
        ]),
      ),
    ],
    'alerts.csv': ({ alerts }, calendar) => [
      ['area', 'name', 'peak_people', ...SPELL_COLUMNS],
      ...alerts.map((alert) => [alert.area, alert.name, alert.peakPeople, ...spellCells(alert, calendar)]),
    ],
    'outages.csv': ({ outages }, calendar) => [
      ['camera', 'state', 'reason', ...SPELL_COLUMNS],
      ...outages.map((outage) => [
        outage.camera,
        outage.state,
        outage.reason,
        ...spellCells(outage, calendar),
      ]),
    ],
  }),
);

/** Without the byte order mark, Excel takes names for its own code page. */
export function csvFile(rows: Cell[][]): string {
  return `\ufeff${rows.map((row) => `${csvRecord(row)}\r\n`).join('')}`;
}

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AreaRow } from '../../../src/views.js';
import type { ViewProps } from '../parts/parts.js';
import {
  byName,
  formatAge,
  formatCount,
  formatDuration,
  formatNumber,
  newestFirst,
} from '../shared/format.js';
import { AreaDialog } from './area-dialog.js';
import { Areas } from './areas.js';
import { Alerts, Entrances, Offers, Rides } from './feeds.js';
import { Media } from './media.js';
import './venue.css';

export function VenueView(props: ViewProps): VNode {
  const { view, nowMs, isOutOfDate } = props;
  const [openKey, setOpenKey] = useState<string>();
  const [areas, lots] = [byName(view.areas), byName(view.lots)];
  const open = openKey === undefined ? undefined : view.areas[openKey];
  return (
    <div class="venue">
      <Figures {...props} areas={areas} />
      <Areas areas={areas} lots={lots} nowMs={nowMs} onOpen={setOpenKey} />
      <div class="side">
        <Alerts {...props} areas={areas} />
        <Entrances lots={lots} />
        <Media {...props} />
      </div>
      <div class="side">
        <Offers {...props} />
        <Rides {...props} />
      </div>
      {open && (
        <AreaDialog
          area={open}
          nowMs={nowMs}
          isOutOfDate={isOutOfDate}
          onClose={() => setOpenKey(undefined)}
        />
      )}
    </div>
  );
}

function Figures({ view, nowMs, areas }: ViewProps & { areas: AreaRow[] }): VNode {
  const current = areas.filter(({ condition }) => condition !== 'stale' && condition !== 'unknown');
  const [longest] = current.toSorted((a, b) => b.waitSeconds! - a.waitSeconds!);
  const people = current.reduce((sum, area) => sum + area.people!, 0);
  const [outlier] = newestFirst(view.outliers);
  const figures = [
    [
      'People in line',
      longest ? formatNumber(people) : '–',
      `in ${current.length} of ${formatCount(areas.length, 'area')}`,
    ],
    [
      'Longest wait',
      longest ? formatDuration(longest.waitSeconds!) : '–',
      longest?.people ? longest.name : 'no line seen',
    ],
    ['Offers', formatNumber(view.totals.offers ?? 0), 'so far'],
    [
      'Sensor outliers',
      formatNumber(view.totals.outliers ?? 0),
      outlier ? `${outlier.source}, ${formatAge(outlier.timeMs, nowMs)}` : 'so far',
    ],
  ];
  return (
    <dl class="figures">
      {figures.map(([name, value, note]) => (
        <div key={name} class="panel">
          <dt class="cut">{name}</dt>
          <dd class="figure">{value}</dd>
          <dd class="cut">{note}</dd>
        </div>
      ))}
    </dl>
  );
}

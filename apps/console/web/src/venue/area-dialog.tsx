import type { VNode } from 'preact';
import type { AreaRow } from '../../../src/views.js';
import { HistoryChart } from '../parts/chart.js';
import { Dialog } from '../parts/dialog.js';
import { Frame } from '../parts/frame.js';
import { Age, Badge, Notice } from '../parts/parts.js';
import { formatDuration, formatNumber, formatPeople } from '../shared/format.js';
import { CONDITIONS } from './conditions.js';

interface AreaDialogProps {
  area: AreaRow;
  nowMs: number;
  isOutOfDate: boolean;
  onClose: () => void;
}

export function AreaDialog({ area, nowMs, isOutOfDate, onClose }: AreaDialogProps): VNode {
  const { key, name, condition, people, waitSeconds, observedAtMs } = area;
  return (
    <Dialog title={name} aside={<Badge {...CONDITIONS[condition]} />} onClose={onClose}>
      {isOutOfDate && <Notice>This page is out of date.</Notice>}
      {observedAtMs === null ? (
        <p class="empty">No frame of this area has been seen yet.</p>
      ) : (
        <div class="area-details">
          <Frame url={`/v1/board/areas/${key}/frame`} version={observedAtMs} />
          <div class="stack">
            <dl class="facts figure">
              <div>
                <dt>In line</dt>
                <dd>{formatNumber(people!)}</dd>
              </div>
              <div>
                <dt>Wait</dt>
                <dd>{formatDuration(waitSeconds!)}</dd>
              </div>
              <div>
                <dt>Seen</dt>
                <dd>
                  <Age timeMs={observedAtMs} nowMs={nowMs} />
                </dd>
              </div>
            </dl>
            <div>
              <h3>People in line, last 30 minutes</h3>
              <p class="row-note">An alert is raised at {formatPeople(area.alertAt)}.</p>
              <HistoryChart
                label={`People in line at ${name}`}
                historyUrl={`/v1/board/areas/${key}/history`}
                newest={[observedAtMs, people!]}
                isCount
              />
            </div>
          </div>
        </div>
      )}
    </Dialog>
  );
}

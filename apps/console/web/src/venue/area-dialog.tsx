import { X } from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { AreaRow } from '../../../src/views.js';
import { HistoryChart } from '../parts/chart.js';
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
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current!.showModal(), []);
  const close = (): void => dialog.current!.close();

  return (
    <dialog
      ref={dialog}
      class="area-dialog"
      aria-labelledby="area-name"
      onClose={onClose}
      onClick={({ target }) => target === dialog.current && close()}
    >
      <header>
        <h2 id="area-name">{name}</h2>
        <Badge {...CONDITIONS[condition]} />
        <button class="button plain" aria-label="Close" onClick={close}>
          <X />
        </button>
      </header>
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
    </dialog>
  );
}

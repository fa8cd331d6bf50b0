import { Check, Inbox, RotateCcw } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Entry } from '../../../src/views.js';
import { post, reasonOf } from '../parts/api.js';
import { Age, Badge, List, Notice, Panel, type ViewProps } from '../parts/parts.js';
import { formatNumber, newestFirst } from '../shared/format.js';

export function Rejected({ view, nowMs }: ViewProps): VNode {
  const all = newestFirst(view.rejected);
  // A replay goes out under the id of its rejection.
  const messageIds = new Set(all.map(({ messageId }) => messageId));
  return (
    <Panel title="Rejected messages" icon={Inbox} aside={`${formatNumber(view.totals.rejected ?? 0)} so far`}>
      <List empty="Nothing has been rejected.">
        {all.map((rejected) => (
          <Rejection
            key={rejected.key}
            rejected={rejected}
            nowMs={nowMs}
            isReplayed={rejected.key in view.replays}
            isRejectedAgain={messageIds.has(rejected.id)}
          />
        ))}
      </List>
    </Panel>
  );
}

interface RejectionProps {
  rejected: Entry<'rejected'>;
  nowMs: number;
  isReplayed: boolean;
  isRejectedAgain: boolean;
}

function Rejection({ rejected, nowMs, isReplayed, isRejectedAgain }: RejectionProps): VNode {
  const { key, topic, reason, detail, preview, canReplay, timeMs } = rejected;
  const [problem, setProblem] = useState<string>();
  const replay = (): void => {
    setProblem(undefined);
    post(`/v1/board/rejected/${key}/replay`).catch((error: unknown) => setProblem(reasonOf(error)));
  };
  return (
    <li class="rejection">
      <header>
        <strong class="cut">{topic}</strong>
        <code class="reason">{reason}</code>
        <Age timeMs={timeMs} nowMs={nowMs} />
      </header>
      <p>{detail}</p>
      {preview && <pre>{preview}</pre>}
      <footer>
        {canReplay ? (
          <button class="button" onClick={replay}>
            <RotateCcw /> Replay
          </button>
        ) : (
          <span class="row-note">
            Replay this one with <code>matchday replay</code>.
          </span>
        )}
        <span role="status">
          {isRejectedAgain && <Badge tone="warn" icon={RotateCcw} label="Replayed, and rejected again" />}
          {isReplayed && !isRejectedAgain && <Badge tone="good" icon={Check} label="Replayed" />}
        </span>
      </footer>
      {problem && <Notice>{problem}</Notice>}
    </li>
  );
}

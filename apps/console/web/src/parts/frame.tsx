import type { VNode } from 'preact';
import type { FrameAnswer } from '../../../src/views.js';
import { formatClock, formatPeople } from '../shared/format.js';
import { useFetched } from './api.js';
import { Notice } from './parts.js';

const percent = (fraction: number): string => `${fraction * 100}%`;

/** A picture with the detector's boxes. It is fetched again when `version` changes. */
export function Frame({ url, version }: { url: string; version: number }): VNode {
  const { answer, problem } = useFetched<FrameAnswer>(url, { everyMs: 500, version });
  if (!answer) return problem ? <Notice>{problem}</Notice> : <p class="empty">Loading the frame…</p>;
  return (
    <figure class="frame">
      {answer.picture && (
        <div class="frame-picture">
          <img src={answer.picture} alt={`Camera frame with ${formatPeople(answer.people)} counted`} />
          {answer.boxes.map(({ x, y, width, height, score }, index) => (
            <div
              key={index}
              class="frame-box"
              aria-hidden="true"
              style={{ left: percent(x), top: percent(y), width: percent(width), height: percent(height) }}
            >
              <span>{Math.round(score * 100)}%</span>
            </div>
          ))}
        </div>
      )}
      {answer.problem && <Notice tone="warn">{answer.problem}</Notice>}
      <figcaption>
        {formatPeople(answer.people)} at {formatClock(answer.observedAtMs)}, counted by {answer.modelId}
      </figcaption>
    </figure>
  );
}

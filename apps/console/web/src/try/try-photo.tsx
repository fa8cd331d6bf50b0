import { Camera, ImageUp } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { post } from '../parts/api.js';
import { Frame } from '../parts/frame.js';
import { Panel, type ViewProps } from '../parts/parts.js';
import { byName, formatPeople } from '../shared/format.js';
import { Pending, useAttempt } from './attempt.js';

const MAX_SUGGESTIONS = 300;

export function TryPhoto(props: ViewProps): VNode {
  const areas = byName(props.view.areas).slice(0, MAX_SUGGESTIONS);
  const [area, setArea] = useState(areas[0]?.id ?? 'my-area');
  const [isDraggedOver, setDraggedOver] = useState(false);
  const [attempt, start] = useAttempt<{ key: string; image: string }>(props.nowMs);
  const result = attempt?.sent && props.view.photos[attempt.sent.key];
  const send = (file: File | undefined): void =>
    file && start(post(`/v1/photos?${new URLSearchParams({ area })}`, file));

  return (
    <Panel title="Count a line in your photo" icon={Camera}>
      <div class="panel-body">
        <p class="muted">
          The photo becomes the area's newest frame, just as if its camera had sent it. It changes the plan,
          and can raise an alert.
        </p>
        <label class="field">
          Area
          <input list="area-ids" value={area} onInput={(event) => setArea(event.currentTarget.value)} />
        </label>
        <datalist id="area-ids">
          {areas.map(({ key, id, name }) => (
            <option key={key} value={id} label={name} />
          ))}
        </datalist>
        <label
          class={isDraggedOver ? 'drop is-dragged-over' : 'drop'}
          onDragOver={(event) => {
            event.preventDefault();
            setDraggedOver(true);
          }}
          onDragLeave={() => setDraggedOver(false)}
          onDrop={(event) => {
            event.preventDefault();
            setDraggedOver(false);
            send(event.dataTransfer?.files[0]);
          }}
        >
          <ImageUp />
          <strong>Drop a photo here, or choose one</strong>
          <span class="row-note">JPEG, PNG or WebP, up to 20 MB</span>
          <input
            class="unseen"
            type="file"
            accept="image/jpeg,image/png,image/webp"
            onChange={({ currentTarget }) => {
              send(currentTarget.files?.[0]);
              // So that the same file can be chosen again.
              currentTarget.value = '';
            }}
          />
        </label>
        <div role="status">
          {result && (
            <p class="result">
              {formatPeople(result.people)} in line at {result.area}
            </p>
          )}
          {attempt && !result && (
            <Pending {...props} attempt={attempt} mark={attempt.sent?.image} service="inference" />
          )}
        </div>
        {result && <Frame url={`/v1/board/photos/${result.key}/frame`} version={result.timeMs} />}
      </div>
    </Panel>
  );
}

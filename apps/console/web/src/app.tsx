import {
  Activity,
  FlaskConical,
  LandPlot,
  Moon,
  Network,
  Radio,
  Signpost,
  Sun,
  WifiOff,
} from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { StaffView } from '../../src/views.js';
import { Badge, Notice } from './parts/parts.js';
import './app.css';
import { FleetView } from './fleet/fleet-view.js';
import { toggleTheme, useIsDark } from './parts/theme.js';
import { SensorsView } from './sensors/sensors-view.js';
import { formatClock } from './shared/format.js';
import { useLive, type Live } from './shared/live.js';
import logo from './shared/logo.svg';
import { TryView } from './try/try-view.js';
import { VenueView } from './venue/venue-view.js';

const TABS = [
  { hash: '#venue', label: 'Venue', icon: LandPlot, View: VenueView },
  { hash: '#sensors', label: 'Sensors', icon: Activity, View: SensorsView },
  { hash: '#fleet', label: 'Fleet', icon: Network, View: FleetView },
  { hash: '#try', label: 'Try it', icon: FlaskConical, View: TryView },
] as const;

export function App(): VNode {
  const live = useLive<StaffView>('/v1/stream');
  const { view, nowMs, isOutOfDate } = live;
  const hash = useHash();
  const tab = TABS.find((each) => each.hash === hash) ?? TABS[0];
  const isDark = useIsDark();
  const name = view?.venue.name;
  useEffect(() => void (document.title = `${tab.label} · ${name ?? 'Matchday'}`), [tab, name]);

  return (
    <div class={isOutOfDate ? 'app is-out-of-date' : 'app'}>
      <header class="top">
        <div class="brand">
          <img src={logo} alt="" />
          <div>
            <h1 class="cut">{name ?? 'Matchday'}</h1>
            <p class="muted">{name ? 'Matchday console' : 'Console'}</p>
          </div>
        </div>
        <nav aria-label="Views">
          {TABS.map(({ hash, label, icon: Icon }) => (
            <a key={hash} href={hash} aria-current={hash === tab.hash ? 'page' : undefined}>
              <Icon /> {label}
            </a>
          ))}
          <a href="/sign">
            <Signpost /> Fan sign
          </a>
        </nav>
        <div class="top-end">
          <span role="status">
            {isOutOfDate && <Badge tone="bad" icon={WifiOff} label="Out of date" />}
            {!isOutOfDate && view && <Badge tone="good" icon={Radio} label="Live" />}
          </span>
          {view && <time class="clock">{formatClock(nowMs)}</time>}
          <button
            class="button plain"
            aria-label={`Use the ${isDark ? 'light' : 'dark'} theme`}
            onClick={toggleTheme}
          >
            {isDark ? <Sun /> : <Moon />}
          </button>
        </div>
      </header>
      <main>
        {isOutOfDate && <OutOfDate {...live} />}
        {view?.venue.problem && (
          <Notice tone="warn">The venue file cannot be used: {view.venue.problem}</Notice>
        )}
        {view ? (
          <tab.View view={view} nowMs={nowMs} isOutOfDate={isOutOfDate} />
        ) : (
          <p class="empty">Connecting…</p>
        )}
      </main>
    </div>
  );
}

function OutOfDate({ view, nowMs, problem }: Live<StaffView>): VNode {
  return (
    <div class="out-of-date" role="alert">
      <Notice>
        <strong>
          {view ? `This page has not been updated since ${formatClock(nowMs)}.` : 'Nothing has arrived.'}
        </strong>{' '}
        {problem ?? 'The console cannot be reached'}. It keeps trying, and will catch up by itself. If your
        sign-in has run out, reload the page.
      </Notice>
    </div>
  );
}

function useHash(): string {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return hash;
}

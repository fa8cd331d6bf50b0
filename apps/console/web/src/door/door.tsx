import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Viewer } from '../../../src/views.js';
import { App } from '../app.js';
import { reasonOf, Refusal, request } from '../parts/api.js';
import { Notice } from '../parts/parts.js';
import { SignIn } from './sign-in.js';

const RETRY_MS = 2000;

/** The console for a viewer whom the service knows, and the sign-in for anyone else. */
export function Door(): VNode {
  const [viewer, setViewer] = useState<Viewer | 'stranger'>();
  const [problem, setProblem] = useState<string>();
  // A stream that has failed does not say why. It may be that the sign-in has run out.
  const [isCutOff, setCutOff] = useState(false);
  const isInDoubt = !viewer || (viewer !== 'stranger' && isCutOff);

  useEffect(() => {
    if (!isInDoubt) return;
    const ask = (): void => {
      request<Viewer>('/v1/session').then(setViewer, (error: unknown) => {
        if (error instanceof Refusal && error.status === 401) setViewer('stranger');
        else setProblem(reasonOf(error));
      });
    };
    ask();
    const timer = setInterval(ask, RETRY_MS);
    return () => clearInterval(timer);
  }, [isInDoubt]);

  if (viewer === 'stranger') return <SignIn onSignedIn={setViewer} />;
  if (viewer) return <App viewer={viewer} onCutOff={setCutOff} onSignedOut={() => setViewer('stranger')} />;
  return (
    <main>{problem ? <Notice>{problem}. It keeps trying.</Notice> : <p class="empty">Connecting…</p>}</main>
  );
}

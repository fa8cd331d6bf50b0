import { Check, CircleHelp, ClockAlert, TriangleAlert, Users } from 'lucide-preact';
import type { Condition } from '../../../src/views.js';
import type { Look } from '../parts/parts.js';

/** Each has its own icon and word, so that colour is never the only sign. */
export const CONDITIONS: Record<Condition, Look> = {
  clear: { tone: 'good', icon: Check, label: 'Clear' },
  busy: { tone: 'warn', icon: Users, label: 'Busy' },
  alert: { tone: 'bad', icon: TriangleAlert, label: 'Alert' },
  stale: { tone: 'none', icon: ClockAlert, label: 'Stale' },
  unknown: { tone: 'none', icon: CircleHelp, label: 'Unknown' },
};

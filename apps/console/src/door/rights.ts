import type { Viewer } from '../views.js';

/** Each may do all that those before it may. */
const RANKS = ['anyone', 'staff', 'publisher', 'admin'] as const;
export type Rank = (typeof RANKS)[number];

const EXCEPTIONS = new Map<string, Rank>([
  // The pages' files hold no data.
  ['GET /', 'anyone'],
  ['GET /sign', 'anyone'],
  ['GET /sign/stream', 'anyone'],
  ['GET /health', 'anyone'],
  ['POST /v1/session', 'anyone'],
  ['DELETE /v1/session', 'anyone'],
  ['POST /v1/board/areas/:key/acknowledge', 'staff'],
  ['POST /v1/board/areas/:key/open', 'staff'],
  ['POST /v1/board/areas/:key/shut', 'staff'],
  ['POST /v1/events/:topic', 'publisher'],
  ['POST /v1/photos', 'publisher'],
  ['POST /v1/board/rejected/:key/replay', 'publisher'],
]);

/** Closed by default: a route that is not named here is read by staff, and changed by admins alone. */
export function rankNeededFor(method: string, route: string): Rank {
  const isRead = method === 'GET' || method === 'HEAD';
  if (route.startsWith('/v1/setup/')) return 'admin';
  if (route.startsWith('/assets/') && isRead) return 'anyone';
  return EXCEPTIONS.get(`${isRead ? 'GET' : method} ${route}`) ?? (isRead ? 'staff' : 'admin');
}

export function isAtLeast({ role }: Viewer, rank: Rank): boolean {
  return RANKS.indexOf(role) >= RANKS.indexOf(rank);
}

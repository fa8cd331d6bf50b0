// One video's progress, and the rules that move it on. Each gives the next job and what to publish with it.
import { output, stableId, type Message, type Output, type RejectionReason } from '@matchday/contracts';
import { framesOf, segmentCount, type Plan } from './plan.js';

/** One upload: a file that is uploaded again under the same name is another. */
export interface Upload {
  video: string;
  generation: string;
}

export interface Job extends Upload {
  uploadedMs: number;
  area: string | null;
  /** Absent if the video was rejected before it could be planned. */
  plan?: Plan;
  /** How many segments have been sent out, and which of those are not done. */
  sent: number;
  open: number[];
  result?: Message<'video-results'>;
  /** `place` is that of the record which was rejected for it. */
  failure?: { reason: RejectionReason; detail: string; place: string };
}

export type PlannedJob = Job & { plan: Plan };

/** A segment's number, or null for the last step: putting the results together. */
export type Step = number | null;

export interface Change {
  job: Job;
  outputs: Output[];
}

export function jobIdOf({ video, generation }: Upload): string {
  return stableId('video', video, generation);
}

export function isDue(job: Job, step: Step): job is PlannedJob {
  return !job.failure && dueSteps(job).includes(step);
}

export function finishSegment(job: PlannedJob, segment: number): Change {
  const rest = { ...job, open: job.open.filter((each) => each !== segment) };
  if (job.sent < segmentCount(job.plan)) return sendSegments(rest, 1);
  return { job: rest, outputs: rest.open.length === 0 ? [stepMessage(job, null)] : [] };
}

/** A few segments go out at first, and one more for each that ends: so a long video never piles up pushes. */
export function sendSegments(job: PlannedJob, count: number): Change {
  const length = Math.min(count, segmentCount(job.plan) - job.sent);
  const segments = Array.from({ length }, (_, index) => job.sent + index);
  return {
    job: { ...job, sent: job.sent + length, open: [...job.open, ...segments] },
    outputs: segments.map((segment) => stepMessage(job, segment)),
  };
}

/** Takes a failed job up where it stopped. */
export function resume({ failure, ...job }: Job): Change {
  return { job, outputs: dueSteps(job).map((step) => stepMessage(job, step)) };
}

export function framesDone({ plan, sent, open }: Job): number {
  if (!plan || sent === 0) return 0;
  const openFrames = open.map((segment) => framesOf(plan, segment)).map(({ first, end }) => end - first);
  return openFrames.reduce((done, frames) => done - frames, framesOf(plan, sent - 1).end);
}

function dueSteps({ plan, open, result }: Job): Step[] {
  if (!plan || result) return [];
  return open.length > 0 ? open : [null];
}

function stepMessage({ video, generation }: Upload, segment: Step): Output {
  return output('video-segments', { id: stableId(video, generation, segment), video, generation, segment });
}

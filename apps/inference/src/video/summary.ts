import { KeyFrames, type Part, type Still } from './part.js';

/** About one for each pixel of the chart. */
const MAX_POINTS = 1000;

/** What the summary picture needs of a video, in a size that does not grow with the video's length. */
export class Summary {
  /** The highest head count in each of up to MAX_POINTS equal spans. */
  readonly counts: number[];
  readonly keyFrames: KeyFrames<Still>;
  lastFrame?: Still;

  constructor(private readonly frames: number) {
    this.counts = new Array<number>(Math.min(frames, MAX_POINTS)).fill(0);
    this.keyFrames = new KeyFrames(frames);
  }

  get maxPeople(): number {
    return Math.max(...this.counts);
  }

  /** Parts must come in order. */
  add({ frames, keyFrames, lastFrame }: Part): void {
    for (const { frame, people } of frames) {
      const point = Math.floor((frame * this.counts.length) / this.frames);
      this.counts[point] = Math.max(this.counts[point]!, people);
    }
    for (const still of keyFrames) this.keyFrames.consider(still);
    this.lastFrame = lastFrame;
  }
}

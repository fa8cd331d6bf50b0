/** Key frames may come this much less often than frames are wanted, before the others are decoded too. */
const SLACK = 1.5;
/** So many timely key frames in a row show that they are enough again. */
const TIMELY_RUN = 10;
/** A step between packets that is this many times the one before shows that some were lost. */
const LOSS_STEPS = 2.5;

/** Follows FFmpeg's `framecrc` list of a stream's packets, to tell whether decoding only key frames will do. */
export class KeyFrames {
  count = 0;
  private secondsPerTick = 0;
  private lastKeySeconds?: number;
  private last = { seconds: NaN, stepSeconds: NaN };
  private timelyRun = 0;
  private isOverdue = false;

  constructor(private readonly everySeconds: number) {}

  get areTooRare(): boolean {
    return this.isOverdue;
  }

  get areEnough(): boolean {
    return this.timelyRun >= TIMELY_RUN;
  }

  read(line: string): void {
    const [, numerator, denominator] = /^#tb 0: (\d+)\/(\d+)/.exec(line) ?? [];
    if (numerator) this.secondsPerTick = Number(numerator) / Number(denominator);
    const seconds = Number(line.split(',', 2)[1]) * this.secondsPerTick;
    if (line.startsWith('#') || !(Math.abs(seconds) < 1e10)) return;

    // A key frame may be among the lost, and decoding more would only make an overloaded machine lose more.
    const stepSeconds = seconds - this.last.seconds;
    if (stepSeconds > LOSS_STEPS * this.last.stepSeconds) this.lastKeySeconds = seconds;
    this.last = { seconds, stepSeconds };

    const gapSeconds = seconds - (this.lastKeySeconds ??= seconds);
    // The flags are left out when they say "key frame" and nothing else.
    const isKey = Number(/F=(0x\w+)/.exec(line)?.[1] ?? 1) % 2 === 1;
    this.isOverdue = !isKey && gapSeconds > this.everySeconds * SLACK;
    if (this.isOverdue) this.timelyRun = 0;
    if (!isKey) return;
    this.count++;
    this.timelyRun++;
    this.lastKeySeconds = seconds;
  }
}

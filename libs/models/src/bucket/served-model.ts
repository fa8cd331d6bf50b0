import PQueue from 'p-queue';
import type { Model } from '../model.js';
import type { Picture } from '../picture.js';

/** A loaded model, which outlives its replacement for as long as work that began on it is under way. */
export class ServedModel<Result> {
  /** Its `model_id`. */
  readonly id: string;
  readonly concurrency: number;
  private readonly queue: PQueue;
  private readonly uses = new Set<Promise<unknown>>();

  /** `version` differs whenever the model's answers might. */
  constructor(
    private readonly model: Model<Result>,
    readonly version: string,
  ) {
    this.id = model.id;
    this.concurrency = model.concurrency ?? 1;
    this.queue = new PQueue({ concurrency: this.concurrency });
  }

  run(picture: Picture): Promise<Result> {
    return this.queue.add(() => this.model.run(picture));
  }

  /** Keeps the model loaded until `work` ends. */
  async holdFor<T>(work: Promise<T>): Promise<T> {
    this.uses.add(work);
    try {
      return await work;
    } finally {
      this.uses.delete(work);
    }
  }

  /** Call it once no new work can find this model. */
  async retire(): Promise<void> {
    await Promise.allSettled(this.uses);
    await this.model.close?.();
  }
}

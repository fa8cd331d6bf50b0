import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { waitAtMost } from '@matchday/core';
import { BucketModels, type Classification, type HeadCount, type ServedModel } from '@matchday/models';
import { Monitor, Watcher } from '@matchday/service';
import type { Refresher } from '@matchday/storage';
import { HandlerModel } from './handler-model.js';

/** A push that wakes an instance waits this long for its models, which is inside the shortest ack deadline. */
const COLD_START_WAIT_MS = 7000;

/** The models that answer now. Work keeps the one that it began with, whatever is swapped in meanwhile. */
@Injectable()
export class Models implements OnModuleDestroy {
  private readonly refresher: Refresher;
  private refreshing?: Promise<void>;
  private hasLookedInBucket = false;

  constructor(
    private readonly handler: HandlerModel,
    private readonly bucket: BucketModels,
    watcher: Watcher,
    monitor: Monitor,
  ) {
    watcher.every(() => handler.load());
    this.refresher = watcher.every(async () => {
      if (monitor.stopping.aborted) return;
      await (this.refreshing = bucket.refresh());
      [this.refreshing, this.hasLookedInBucket] = [undefined, true];
    });
    monitor.readyWhen(() => this.detector());
    monitor.report(() => ({
      models: {
        detector: (bucket.current('detection') ?? handler.current)?.id ?? null,
        classifier: bucket.current('classification')?.id ?? null,
        refreshing: this.refreshing !== undefined,
        ...bucket.status(),
      },
    }));
  }

  /** Runs `work` with the line detector. It throws while there is none, which a retry can mend. */
  withDetector<T>(work: (detector: ServedModel<HeadCount>) => Promise<T>): Promise<T> {
    return this.use(() => this.detector(), work);
  }

  /** Runs `work` with the classifier, or with the line detector until there is one. */
  withPredictor<T>(work: (model: ServedModel<HeadCount | Classification>) => Promise<T>): Promise<T> {
    return this.use<HeadCount | Classification, T>(
      () => this.bucket.current('classification') ?? this.detector(),
      work,
    );
  }

  async onModuleDestroy(): Promise<void> {
    await this.refreshing;
    await Promise.all([this.handler.close(), this.bucket.close()]);
  }

  private async use<Result, T>(
    pick: () => ServedModel<Result>,
    work: (model: ServedModel<Result>) => Promise<T>,
  ): Promise<T> {
    if (!this.hasLookedInBucket || !(this.bucket.current('detection') ?? this.handler.current)) {
      await waitAtMost(this.loadFirst(pick), COLD_START_WAIT_MS);
    }
    const model = pick();
    return model.holdFor(work(model));
  }

  private async loadFirst(pick: () => unknown): Promise<void> {
    const loading = this.handler.load();
    if (!this.hasLookedInBucket) await this.refresher.poke();
    try {
      pick();
    } catch {
      await loading;
    }
  }

  private detector(): ServedModel<HeadCount> {
    // Until then, a restarted instance would answer with another model than the rest.
    if (!this.hasLookedInBucket) throw new Error('The models under MODEL_PATTERN are loading');
    const detector = this.bucket.current('detection') ?? this.handler.current;
    if (!detector) throw new Error(`The line detector is not loaded: ${this.handler.whyAbsent}`);
    return detector;
  }
}

import { Module } from '@nestjs/common';
import { Clock, Log } from '@matchday/core';
import { BucketModels, ModelPattern } from '@matchday/models';
import { provideSettings } from '@matchday/service';
import { AllowedBuckets, ObjectStore } from '@matchday/storage';
import { InferenceSettings } from '../settings.js';
import { HandlerModel } from './handler-model.js';
import { Models } from './models.js';

const bucketModels = {
  provide: BucketModels,
  inject: [InferenceSettings, AllowedBuckets, ObjectStore, Clock, Log],
  useFactory: (
    settings: InferenceSettings,
    buckets: AllowedBuckets,
    store: ObjectStore,
    clock: Clock,
    log: Log,
  ) =>
    new BucketModels(new ModelPattern({ ...settings, ALLOWED_BUCKETS: buckets.names }), {
      store,
      clock,
      log,
      threads: settings.MODEL_THREADS,
    }),
};

@Module({
  providers: [provideSettings(InferenceSettings), HandlerModel, bucketModels, Models],
  exports: [InferenceSettings, Models],
})
export class ModelsModule {}

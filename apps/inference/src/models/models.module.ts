import { Module } from '@nestjs/common';
import { provideSettings } from '@matchday/service';
import { InferenceSettings } from '../settings.js';
import { BucketModels } from './bucket-models.js';
import { HandlerModel } from './handler-model.js';
import { Models } from './models.js';

@Module({
  providers: [provideSettings(InferenceSettings), HandlerModel, BucketModels, Models],
  exports: [InferenceSettings, Models],
})
export class ModelsModule {}

import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '@matchday/service';
import { Answers } from './answers.js';
import { InferenceController } from './inference.controller.js';
import { ModelsModule } from './models/models.module.js';
import { RecentScenes } from './recent-scenes.js';

@Module({ imports: [ModelsModule], controllers: [InferenceController], providers: [Answers, RecentScenes] })
export class InferenceModule {}

export const inference: ServiceDefinition = { name: 'inference', module: InferenceModule };

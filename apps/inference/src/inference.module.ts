import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '@matchday/service';
import { Answers } from './answers.js';
import { CameraFrames } from './camera-frames.js';
import { InferenceController } from './inference.controller.js';
import { ModelsModule } from './models/models.module.js';
import { Observer } from './observer.js';
import { RecentScenes } from './recent-scenes.js';
import { VIDEO_ROUTES } from './video/video-status.controller.js';
import { VideoModule } from './video/video.module.js';

@Module({
  imports: [ModelsModule, VideoModule],
  controllers: [InferenceController],
  providers: [Answers, CameraFrames, Observer, RecentScenes],
})
export class InferenceModule {}

export const inference: ServiceDefinition = {
  name: 'inference',
  module: InferenceModule,
  routes: VIDEO_ROUTES,
};

import { Module } from '@nestjs/common';
import { provideSettings, type ServiceDefinition } from '@matchday/service';
import { AREA_ROUTES, AreasController } from './areas.controller.js';
import { LineStateController } from './line-state.controller.js';
import { Lines } from './lines.js';
import { LineSettings } from './settings.js';

@Module({
  controllers: [LineStateController, AreasController],
  providers: [Lines, provideSettings(LineSettings)],
})
class LineStateModule {}

export const lineStateService: ServiceDefinition = {
  name: 'line-state',
  module: LineStateModule,
  routes: AREA_ROUTES,
};

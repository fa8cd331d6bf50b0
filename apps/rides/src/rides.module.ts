import { Module } from '@nestjs/common';
import { provideSettings, type ServiceDefinition } from '@matchday/service';
import { Dispatcher } from './dispatcher.js';
import { RidesController } from './rides.controller.js';
import { Roads } from './roads.js';
import { RideSettings } from './settings.js';

@Module({ controllers: [RidesController], providers: [Dispatcher, Roads, provideSettings(RideSettings)] })
class RidesModule {}

export const ridesService: ServiceDefinition = { name: 'rides', module: RidesModule };

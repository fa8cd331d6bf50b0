import { Module } from '@nestjs/common';
import { provideSettings, type ServiceDefinition } from '@matchday/service';
import { SensorsController } from './sensors.controller.js';
import { SensorSettings } from './settings.js';

@Module({ controllers: [SensorsController], providers: [provideSettings(SensorSettings)] })
class SensorsModule {}

export const sensorsService: ServiceDefinition = { name: 'sensors', module: SensorsModule };

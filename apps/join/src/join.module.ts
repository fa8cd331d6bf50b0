import { Module } from '@nestjs/common';
import { provideSettings, type ServiceDefinition } from '@matchday/service';
import { JoinController } from './join.controller.js';
import { JoinSettings } from './settings.js';

@Module({ controllers: [JoinController], providers: [provideSettings(JoinSettings)] })
class JoinModule {}

export const joinService: ServiceDefinition = { name: 'join', module: JoinModule };

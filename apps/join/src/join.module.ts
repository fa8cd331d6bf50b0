import { PipelineModule } from '@matchday/pipeline';
import { provideSettings, ServiceSettings, type ServiceDefinition } from '@matchday/service';
import { joinPipeline } from './join.pipeline.js';
import { JoinSettings } from './settings.js';
import { upgrade } from './upgrade.js';

const JoinModule = PipelineModule.register({
  providers: [provideSettings(JoinSettings)],
  inject: [JoinSettings, ServiceSettings],
  useFactory: joinPipeline,
});

export const joinService: ServiceDefinition = {
  name: 'join',
  module: JoinModule,
  upgrade,
  hasBarePushes: true,
};

import { PipelineModule } from '@matchday/pipeline';
import { provideSettings, ServiceSettings, type ServiceDefinition } from '@matchday/service';
import { sensorsPipeline } from './sensors.pipeline.js';
import { SensorSettings } from './settings.js';
import { upgrade } from './upgrade.js';

const SensorsModule = PipelineModule.register({
  providers: [provideSettings(SensorSettings)],
  inject: [SensorSettings, ServiceSettings],
  useFactory: sensorsPipeline,
});

export const sensorsService: ServiceDefinition = {
  name: 'sensors',
  module: SensorsModule,
  upgrade,
  hasBarePushes: true,
};

import type { Environment } from '@matchday/core';
import type { ServiceDefinition } from '@matchday/service';
import { Board } from './board/board.js';
import { IngestController } from './ingest/ingest.controller.js';
import { ConsoleSettings } from './settings.js';

class ConsoleModule {}

export function consoleService(environment: Environment): ServiceDefinition {
  const settings = new ConsoleSettings(environment);
  return {
    name: 'console',
    module: {
      module: ConsoleModule,
      controllers: [IngestController],
      providers: [Board, { provide: ConsoleSettings, useValue: settings }],
    },
  };
}

import type { Type } from '@nestjs/common';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { Environment } from '@matchday/core';
import { PICTURE_LIMITS } from '@matchday/models';
import type { ServiceDefinition } from '@matchday/service';
import { Board } from './board/board.js';
import { guard } from './http/door.js';
import { servePages, type Page } from './http/web-files.js';
import { IngestController } from './ingest/ingest.controller.js';
import { VenueNow } from './live/venue-now.js';
import { ActionsController } from './page/actions.controller.js';
import { DetailsController } from './page/details.controller.js';
import { FleetController } from './page/fleet.controller.js';
import { PAGE_ROUTES } from './page/routes.js';
import { authorizeWithIdTokens, ServiceClient } from './page/service-client.js';
import { StreamController } from './page/stream.controller.js';
import { ConsoleSettings, type Role } from './settings.js';
import { SignController } from './sign/sign.controller.js';

const STAFF_CONTROLLERS = [
  StreamController,
  DetailsController,
  FleetController,
  ActionsController,
  SignController,
];
const STAFF_PAGES = { '/': 'index.html', '/sign': 'sign.html' } as const;

/** A role has only these routes: the rest are not guarded, but absent. */
const ROLES: Record<Role, { controllers: Type[]; pages?: Record<string, Page> }> = {
  all: { controllers: [IngestController, ...STAFF_CONTROLLERS], pages: STAFF_PAGES },
  ingest: { controllers: [IngestController] },
  page: { controllers: STAFF_CONTROLLERS, pages: STAFF_PAGES },
  sign: { controllers: [SignController], pages: { '/': 'sign.html', '/sign': 'sign.html' } },
};

class ConsoleModule {}

export function consoleService(
  environment: Environment,
  client = new ServiceClient(environment.K_SERVICE ? authorizeWithIdTokens() : undefined),
): ServiceDefinition {
  const settings = new ConsoleSettings(environment);
  const { controllers, pages } = ROLES[settings.CONSOLE_ROLE];
  const servesStaff = pages === STAFF_PAGES;
  return {
    name: 'console',
    module: {
      module: ConsoleModule,
      controllers,
      providers: [
        Board,
        ...(pages ? [VenueNow] : []),
        { provide: ConsoleSettings, useValue: settings },
        { provide: ServiceClient, useValue: client },
      ],
    },
    routes: servesStaff ? PAGE_ROUTES : [],
    isPublic: settings.CONSOLE_ROLE === 'sign',
    configure: (app) => {
      const http = app.getHttpAdapter().getInstance();
      guard(http, settings);
      if (pages) servePages(http, pages);
      if (servesStaff) keepBodiesAsBytes(app);
    },
  };
}

/** Whatever its type, a body is published or stored as it was sent. */
function keepBodiesAsBytes(app: NestFastifyApplication): void {
  app.getHttpAdapter().getInstance().removeAllContentTypeParsers();
  app.useBodyParser('*', { bodyLimit: PICTURE_LIMITS.bytes });
}

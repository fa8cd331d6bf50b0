import type { Type } from '@nestjs/common';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { isTopicName } from '@matchday/contracts';
import type { Environment } from '@matchday/core';
import { PICTURE_LIMITS } from '@matchday/models';
import type { ServiceDefinition } from '@matchday/service';
import { Announcer } from './alerts/announcer.js';
import { Deliveries } from './alerts/deliveries.js';
import { Webhook } from './alerts/webhook.js';
import { Board } from './board/board.js';
import { Door } from './door/door.js';
import { Iap } from './door/iap.js';
import { SessionController } from './door/session.controller.js';
import { Sessions } from './door/sessions.js';
import { HistoryController } from './history/history.controller.js';
import { guard } from './http/guard.js';
import { servePages, type Page } from './http/web-files.js';
import { IngestController } from './ingest/ingest.controller.js';
import { CamerasNow } from './live/cameras-now.js';
import { VenueNow } from './live/venue-now.js';
import { ActionsController } from './page/actions.controller.js';
import { AreasController } from './page/areas.controller.js';
import { DetailsController } from './page/details.controller.js';
import { FleetController } from './page/fleet.controller.js';
import { PAGE_ROUTES } from './page/routes.js';
import { authorizeWithIdTokens, ServiceClient } from './page/service-client.js';
import { StreamController } from './page/stream.controller.js';
import { ConsoleSettings, type Role } from './settings.js';
import { CamerasSetupController } from './setup/cameras.controller.js';
import { MembersSetupController } from './setup/members.controller.js';
import { SETUP_ROUTES } from './setup/routes.js';
import { SetupFiles } from './setup/setup-files.js';
import { VenueEditor } from './setup/venue-editor.js';
import { VenueSetupController } from './setup/venue.controller.js';
import { VersionsController } from './setup/versions.controller.js';
import { WebhookSetupController } from './setup/webhook.controller.js';
import { SignController } from './sign/sign.controller.js';

const STAFF_CONTROLLERS = [
  StreamController,
  DetailsController,
  FleetController,
  ActionsController,
  AreasController,
  HistoryController,
  SessionController,
  VenueSetupController,
  CamerasSetupController,
  MembersSetupController,
  WebhookSetupController,
  VersionsController,
  SignController,
];
const STAFF_PROVIDERS = [Door, Iap, Sessions, SetupFiles, VenueEditor];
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
  const takesPushes = controllers.includes(IngestController);
  return {
    name: 'console',
    ticks: takesPushes,
    otherTopics: settings.PIPELINES.topicNames.filter((name) => !isTopicName(name)),
    module: {
      module: ConsoleModule,
      controllers,
      providers: [
        Board,
        VenueNow,
        CamerasNow,
        Webhook,
        ...(takesPushes ? [Announcer, Deliveries] : []),
        ...(servesStaff ? STAFF_PROVIDERS : []),
        { provide: ConsoleSettings, useValue: settings },
        { provide: ServiceClient, useValue: client },
      ],
    },
    routes: servesStaff ? [...PAGE_ROUTES, ...SETUP_ROUTES] : [],
    isPublic: settings.CONSOLE_ROLE === 'sign',
    configure: (app) => {
      const http = app.getHttpAdapter().getInstance();
      guard(http, settings);
      if (servesStaff) app.get(Door).install(http);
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

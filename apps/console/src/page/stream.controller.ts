import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { OUTPUT_TOPICS, stableId } from '@matchday/contracts';
import { Clock, messageOf } from '@matchday/core';
import { Monitor } from '@matchday/service';
import { Board } from '../board/board.js';
import type { Collection } from '../board/items.js';
import { Broadcast } from '../live/broadcast.js';
import { Mirror } from '../live/mirror.js';
import { byKey, STAFF_SOURCES, VenueNow } from '../live/venue-now.js';
import { ConsoleSettings } from '../settings.js';
import type { Feed, StaffView } from '../views.js';

/** The staff's view of the board, as server-sent events. */
@Controller('v1')
export class StreamController {
  private readonly feeds: Feed[];
  private readonly mirror: Mirror;
  private readonly broadcast: Broadcast;

  constructor(
    board: Board,
    private readonly venueNow: VenueNow,
    private readonly settings: ConsoleSettings,
    clock: Clock,
    monitor: Monitor,
  ) {
    const collections = Object.keys(board.limits) as Collection[];
    this.feeds = collections.filter((collection): collection is Feed => !STAFF_SOURCES.includes(collection));
    this.mirror = new Mirror(board, collections);
    const { stopping } = monitor;
    this.broadcast = new Broadcast({ read: () => this.read(), describe: messageOf, clock, stopping });
    monitor.report(() => ({ viewers: this.broadcast.viewerCount }));
  }

  @Get('stream')
  stream(@Res() reply: FastifyReply): void {
    this.broadcast.serve(reply);
  }

  private async read(): Promise<StaffView> {
    const { mirror, venueNow } = this;
    await mirror.refresh();
    const { venue, areas, lots, cameras, ...agents } = await venueNow.rows(mirror);
    const feeds = Object.fromEntries(this.feeds.map((feed) => [feed, byKey(mirror.of(feed).values())]));
    return {
      ...(feeds as Pick<StaffView, Feed>),
      venue: {
        name: venue.name,
        problem: venueNow.file.status().error ?? undefined,
        plan: venue.plan && stableId(venue.plan),
        isDemo: this.settings.CONSOLE_DEMO,
        ...agents,
      },
      cameras: byKey(cameras),
      areas: byKey(areas),
      lots: byKey(lots),
      totals: Object.fromEntries(
        OUTPUT_TOPICS.map((topic) => [topic, Number(mirror.counts[`${topic}:accepted`] ?? 0)]),
      ),
    };
  }
}

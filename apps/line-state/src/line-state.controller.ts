import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import { ASK_AREA } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import type { Outcome, Received } from '@matchday/pubsub';
import { ServiceSettings } from '@matchday/service';
import { tooEarly } from '@matchday/state';
import { Lines } from './lines.js';
import { answer, observe } from './rules.js';

/** observations → each area's cell, and alerts; area-check → line-status. */
@Controller()
export class LineStateController {
  constructor(
    private readonly lines: Lines,
    private readonly settings: ServiceSettings,
    private readonly clock: Clock,
  ) {}

  @EventPattern('observations')
  async observe(@Payload() records: Received<'observations'>[]): Promise<Outcome> {
    const venue = await this.lines.venue.current();
    const byArea = records
      .filter(({ value }) => value.area !== ASK_AREA)
      .map((record) => ({ record, key: record.value.area, id: record.value.id }));
    const outcome = await this.lines.cells.update(byArea, (line, { record, key }) => {
      const error = tooEarly(Date.parse(record.value.observed_at), this.clock.nowMs(), this.settings);
      if (error) throw error;
      return observe(line, record.value, venue.area(key));
    });
    outcome.ignored += records.length - byArea.length;
    return outcome;
  }

  @EventPattern('area-check')
  async check(@Payload() records: Received<'area-check'>[]): Promise<Outcome> {
    const venue = await this.lines.venue.current();
    const byArea = records.map((record) => ({
      record,
      key: record.value.area,
      id: record.value.transaction_id,
    }));
    return this.lines.cells.update(byArea, (line, { record, key }) => ({
      outputs: [answer(record, this.lines.statusNow(venue.area(key), line))],
      answersRepeats: true,
    }));
  }
}

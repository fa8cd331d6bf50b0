import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import { OUTPUT_TOPICS, type OutputTopic } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import type { Outcome, Received } from '@matchday/pubsub';
import { ServiceSettings } from '@matchday/service';
import { tooEarly } from '@matchday/state';
import { Board } from '../board/board.js';
import { putsOf } from './postings.js';

/** Every output → the board. */
@Controller()
export class IngestController {
  constructor(
    private readonly board: Board,
    private readonly settings: ServiceSettings,
    private readonly clock: Clock,
  ) {}

  @EventPattern(OUTPUT_TOPICS)
  async take(@Payload() records: Received<OutputTopic>[]): Promise<Outcome> {
    const { topic } = records[0]!;
    const nowMs = this.clock.nowMs();
    const postings = records
      .map((record) => ({ id: record.value.id, puts: putsOf(record, topic) }))
      // A time far ahead would stay the newest for good. Rejecting it is left to the service that owns the rule.
      .filter(({ puts }) => !puts.some(({ timeMs }) => tooEarly(timeMs, nowMs, this.settings)));
    const duplicate = await this.board.post(postings, topic);
    return { accepted: postings.length - duplicate, duplicate, ignored: records.length - postings.length };
  }
}

import type { TopicName } from '@matchday/contracts';
import type { Log } from '@matchday/core';
import type { Delivery } from './envelope.js';
import type { Publisher } from './publisher.js';
import type { Outcome, Received } from './received.js';
import { readRecords } from './records.js';
import { rejectAll, rejectedOutputs, type Spill } from './rejected.js';

export type RecordHandler = (records: Received[], delivery: Delivery) => Promise<Outcome | undefined>;

export type RecordCounts = Record<'accepted' | 'duplicate' | 'ignored' | 'rejected', number>;

/** Adds to the counts on `/status`. */
export type AddCounts = (counts: [topic: TopicName, name: string, amount: number][]) => Promise<void>;

export interface IntakeOptions {
  timeSource: string;
  publisher: Publisher;
  spill: Spill;
  addCounts: AddCounts;
  log: Log;
}

/** Takes one message from its bytes to the point where every record in it is accounted for. */
export class Intake {
  constructor(private readonly options: IntakeOptions) {}

  /** When this ends the message is safe to acknowledge. When it throws, the message must come again. */
  async take(topic: TopicName, delivery: Delivery, handle: RecordHandler): Promise<RecordCounts> {
    const { timeSource, publisher, spill, addCounts, log } = this.options;
    const { records, rejected: unreadable } = readRecords(topic, delivery, timeSource);
    let outcome: Outcome | undefined;
    try {
      if (records.length > 0) outcome = await handle(records, delivery);
    } catch (error) {
      outcome = { rejected: rejectAll(records, error) };
    }
    const { accepted = 0, duplicate = 0, ignored = 0, rejected: refused = [] } = outcome ?? {};
    const unnamed = records.length - accepted - duplicate - ignored - refused.length;
    const rejections = unreadable.concat(refused);

    const counts: Parameters<AddCounts>[0] = [];
    if (unnamed > 0) counts.push([topic, 'accepted', unnamed]);
    if (ignored > 0) counts.push([topic, 'ignored', ignored]);
    if (rejections.length > 0) {
      counts.push([topic, 'rejected', rejections.length]);
      // Rejecting a message of `rejected` itself would feed it back to its reader for ever.
      if (topic !== 'rejected') {
        const outputs = await rejectedOutputs(topic, delivery, rejections, spill);
        await publisher.publish(outputs);
        counts.push(['rejected', 'published', outputs.length]);
      }
      const reason = rejections[0]!.error.reason;
      log.warn(
        { topic, messageId: delivery.messageId, records: rejections.length, reason },
        'Rejected input',
      );
    }
    if (counts.length > 0) await addCounts(counts);
    return { accepted: accepted + unnamed, duplicate, ignored, rejected: rejections.length };
  }
}

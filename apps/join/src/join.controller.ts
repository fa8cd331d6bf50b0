import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import type { Outcome, Received } from '@matchday/pubsub';
import { ServiceSettings, Watcher } from '@matchday/service';
import { intervalJoin, State, windowJoin, type Join, type Timed } from '@matchday/state';
import type { WatchedFile } from '@matchday/storage';
import { offerOrArrival } from './join-outputs.js';
import { Members, parseMembers } from './members.js';
import { JoinSettings } from './settings.js';

/** parking + checkin, by member → offers at once, and arrivals at the close. */
@Controller()
export class JoinController {
  private readonly members: WatchedFile<Members>;
  private readonly join: Join;

  constructor(state: State, watcher: Watcher, settings: JoinSettings, { TEXT_ENCODING }: ServiceSettings) {
    this.members = watcher.file('members', {
      uri: settings.MEMBERS_URI,
      parse: (bytes) => parseMembers(bytes, TEXT_ENCODING),
      whenAbsent: new Members(),
    });
    // Both exist in either mode, so that what was open when the mode changed still closes.
    const sides = { left: 'parking', right: 'checkin', render: offerOrArrival } as const;
    const joins = {
      fixed: windowJoin(state, { name: 'fixed', ...sides }),
      interval: intervalJoin(state, { name: 'interval', ...sides }, settings.JOIN_INTERVAL_SECONDS),
    };
    this.join = joins[settings.JOIN_MODE];
  }

  @EventPattern(['parking', 'checkin'])
  async arrive(@Payload() records: Received<'parking' | 'checkin'>[]): Promise<Outcome> {
    const members = await this.members.current();
    const ofMembers: Timed[] = [];
    for (const record of records) {
      const { member_id: key, transaction_id: id } = record.value;
      if (key !== null) ofMembers.push({ record, key, id, context: members.jsonOf(key) });
    }
    const outcome = await this.join.add(ofMembers);
    outcome.ignored += records.length - ofMembers.length;
    return outcome;
  }
}

import {
  arrivals,
  checkin,
  fixed,
  offers,
  parking,
  pipeline,
  within,
  type Pipeline,
} from '@matchday/pipeline';
import type { ServiceSettings } from '@matchday/service';
import { toArrival, toOffer } from './join-outputs.js';
import { membersFile, withMember } from './passes.js';
import type { JoinSettings } from './settings.js';

/** parking + checkin, by member → offers at once, and arrivals at the close. */
export function joinPipeline(settings: JoinSettings, { WINDOW_SECONDS }: ServiceSettings): Pipeline {
  const members = membersFile(settings);
  const windows = {
    fixed: fixed({ seconds: WINDOW_SECONDS }),
    interval: within({ seconds: settings.JOIN_INTERVAL_SECONDS }),
  };
  // The other mode gets no records. It is there so that what was open when the mode changed still closes.
  const branches = Object.entries(windows).flatMap(([mode, window]) => {
    const isInUse = (): boolean => mode === settings.JOIN_MODE;
    const parked = parking.filter(isInUse).keyBy('member_id').map(withMember(members));
    const checkedIn = checkin.filter(isInUse).keyBy('member_id').map(withMember(members));
    const visits = parked.join(checkedIn, { window, name: mode });
    return [visits.firstPair().map(toOffer).toEach(offers), visits.map(toArrival).toEach(arrivals)];
  });
  return pipeline('join', branches, { uses: [members] });
}

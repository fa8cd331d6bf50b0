import { messageOf, note } from '@matchday/core';
import { membersTable } from '@matchday/members';
import { readTable } from '@matchday/tables';
import { parseVenue } from '@matchday/venue';
import type { Target } from '@matchday/target';
import { demoMembers, demoVenue } from './demo-files.js';
import type { Cast } from './moment.js';

/** With one frame a second in all, more cameras than this would each look stale between their turns. */
const MAX_CAMERAS = 40;

/** Writes the demo's members and venue where there are none. Files that are there stay, and the match uses them. */
export async function prepareCast({ store, settings }: Pick<Target, 'store' | 'settings'>): Promise<Cast> {
  async function read<T>(
    uri: string,
    demoText: string,
    parse: (bytes: Buffer, codePage?: string) => T | Promise<T>,
  ): Promise<T> {
    if (!(await store.stat(uri))) {
      await store.write(uri, demoText);
      note(`Wrote the demo's own ${uri}, since there was none.`);
    }
    try {
      return await parse((await store.read(uri)).bytes, settings.TEXT_ENCODING);
    } catch (error) {
      note(`The match is played without ${uri}: ${messageOf(error)}`);
      return parse(Buffer.from(demoText));
    }
  }
  return {
    memberIds: await read(settings.MEMBERS_URI, demoMembers(), parseMemberIds),
    ...(await read(settings.VENUE_URI, demoVenue(), parsePlaces)),
  };
}

async function parseMemberIds(bytes: Buffer, codePage?: string): Promise<string[]> {
  const ids = [...(await readTable(bytes, { ...membersTable, codePage })).keys()];
  if (ids.length === 0) throw new Error('it has no members');
  return ids;
}

function parsePlaces(bytes: Buffer, codePage?: string): Omit<Cast, 'memberIds'> {
  const { areas, lots } = parseVenue(bytes, codePage);
  if (areas.size === 0) throw new Error('it has no areas');
  return {
    lots: [...lots.keys()],
    areas: [...areas.values()].slice(0, MAX_CAMERAS).map(({ id, kind, served_per_minute }) => ({
      name: id,
      isEntrance: kind === 'entrance',
      servedPerMinute: served_per_minute,
    })),
  };
}

import {
  ConflictException,
  Controller,
  HttpCode,
  NotFoundException,
  Param,
  Post,
  Query,
  UseFilters,
} from '@nestjs/common';
import { stableId } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import { Board } from '../board/board.js';
import { Who } from '../door/door.js';
import { RefuseBadInput } from '../http/bodies.js';
import { VenueEditor } from '../setup/venue-editor.js';
import type { Viewer } from '../views.js';

/** What staff may do to an area. */
@Controller('v1/board/areas/:key')
@UseFilters(RefuseBadInput)
export class AreasController {
  constructor(
    private readonly board: Board,
    private readonly editor: VenueEditor,
    private readonly clock: Clock,
  ) {}

  /** `?since=` is when the alert that the viewer saw was raised, so that a newer one is not taken as seen. */
  @Post('acknowledge')
  @HttpCode(200)
  async acknowledge(
    @Param('key') key: string,
    @Who() viewer: Viewer,
    @Query('since') since?: string,
  ): Promise<object> {
    const alarm = await this.board.entry('alarms', key);
    if (!alarm?.isRaised || (since !== undefined && Number(since) !== alarm.timeMs))
      throw new ConflictException('That alert has been cleared');
    const { timeMs } = alarm;
    const item = {
      by: viewer.name ?? (viewer.role === 'admin' ? 'an admin' : 'staff'),
      atMs: this.clock.nowMs(),
    };
    // The id is the alert's, so of two who press at once the first stands.
    await this.board.post([
      { id: `acknowledged ${timeMs}`, puts: [{ collection: 'acknowledgements', key, timeMs, item }] },
    ]);
    return {};
  }

  @Post('open')
  @HttpCode(200)
  open(@Param('key') key: string, @Who() viewer: Viewer): Promise<object> {
    return this.setOpen(key, true, viewer);
  }

  @Post('shut')
  @HttpCode(200)
  shut(@Param('key') key: string, @Who() viewer: Viewer): Promise<object> {
    return this.setOpen(key, false, viewer);
  }

  /** It changes one field of the file as it is then, so it overwrites nobody's edit. */
  private async setOpen(key: string, isOpen: boolean, { name }: Viewer): Promise<object> {
    const { venue, problem } = await this.editor.read();
    if (!venue) throw new ConflictException(`The venue file cannot be used: ${problem}`);
    const area = venue.areas.find(({ id }) => stableId(id) === key);
    if (!area) throw new NotFoundException('This area is not in the venue file: add it in Set-up');
    const change = `${isOpen ? 'Opened' : 'Shut'} ${area.name ?? area.id}`;
    await this.editor.edit({ by: name, change }, (current) => ({
      ...current(),
      areas: current().areas.map((each) =>
        each.id === area.id ? { ...each, open: isOpen ? undefined : false } : each,
      ),
    }));
    return { open: isOpen };
  }
}

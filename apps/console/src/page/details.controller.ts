import { Controller, Get, NotFoundException, Param } from '@nestjs/common';
import { BadInput } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import { Picture, PICTURE_LIMITS } from '@matchday/models';
import { AllowedBuckets, ObjectStore } from '@matchday/storage';
import { Board } from '../board/board.js';
import { HISTORY_MS, type Frame, type Point } from '../board/items.js';
import type { FrameAnswer } from '../views.js';

const SHOWN_LONG_SIDE = 960;

/** What is too large for the stream. A `key` is the one that the stream gives the row. */
@Controller('v1/board')
export class DetailsController {
  constructor(
    private readonly board: Board,
    private readonly store: ObjectStore,
    private readonly buckets: AllowedBuckets,
    private readonly clock: Clock,
  ) {}

  @Get('areas/:key/history')
  async areaHistory(@Param('key') key: string): Promise<Point[]> {
    return since(this.clock.nowMs() - HISTORY_MS, await this.board.history('sightings', key));
  }

  /** It ends at the newest reading, since a sensor's own time may be far from ours. */
  @Get('sensors/:key/history')
  async sensorHistory(@Param('key') key: string): Promise<Point[]> {
    const points = await this.board.history('sensors', key);
    return since((points.at(-1)?.[0] ?? 0) - HISTORY_MS, points);
  }

  @Get('areas/:key/frame')
  async areaFrame(@Param('key') key: string): Promise<FrameAnswer> {
    return this.show(await this.board.detail('sightings', key));
  }

  @Get('photos/:key/frame')
  async photoFrame(@Param('key') key: string): Promise<FrameAnswer> {
    return this.show(await this.board.detail('photos', key));
  }

  /** The picture is drawn anew, so an observation cannot make the page hand out an object that is not one. */
  private async show(frame: Frame | undefined): Promise<FrameAnswer> {
    if (!frame) throw new NotFoundException('No frame has been seen');
    const { generation, ...answer } = frame;
    try {
      this.buckets.check(frame.image);
      const { info, bytes } = await this.store.read(frame.image, PICTURE_LIMITS.bytes);
      const jpeg = await (await Picture.fromFile(bytes)).jpeg(SHOWN_LONG_SIDE);
      const picture = `data:image/jpeg;base64,${jpeg.toString('base64')}`;
      if (generation === undefined || generation === info.generation) return { ...answer, picture };
      const problem = 'The camera has replaced the frame that was counted. This newer one has no boxes yet.';
      return { ...answer, picture, boxes: [], problem };
    } catch (error) {
      if (!(error instanceof BadInput)) throw error;
      return { ...answer, picture: null, boxes: [], problem: `The frame cannot be shown: ${error.message}` };
    }
  }
}

function since(startMs: number, points: Point[]): Point[] {
  return points.filter(([timeMs]) => timeMs >= startMs);
}

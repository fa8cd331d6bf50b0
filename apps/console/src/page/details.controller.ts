import { Controller, Get, NotFoundException, Param } from '@nestjs/common';
import { BadInput } from '@matchday/contracts';
import { Clock } from '@matchday/core';
import { Picture, PICTURE_LIMITS } from '@matchday/models';
import { AllowedBuckets, ObjectStore } from '@matchday/storage';
import { Board } from '../board/board.js';
import { HISTORY_MS, type Frame, type Point } from '../board/items.js';
import type { FrameAnswer, PictureAnswer } from '../views.js';

const SHOWN_LONG_SIDE = 1200;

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

  @Get('videos/:key/summary')
  async videoSummary(@Param('key') key: string): Promise<PictureAnswer> {
    const video = await this.board.detail('videos', key);
    if (!video) throw new NotFoundException('The console no longer holds this video');
    const { picture, problem } = await this.draw(video.summaryUri);
    return { picture, problem };
  }

  private async show(frame: Frame | undefined): Promise<FrameAnswer> {
    if (!frame) throw new NotFoundException('No frame has been seen');
    const { generation: counted, ...answer } = frame;
    const { generation, ...drawn } = await this.draw(frame.image);
    if (!drawn.picture || counted === undefined || counted === generation) return { ...answer, ...drawn };
    const problem = 'The camera has replaced the frame that was counted. This newer one has no boxes yet.';
    return { ...answer, ...drawn, boxes: [], problem };
  }

  /** The picture is drawn anew, so a message cannot make the page hand out an object that is not one. */
  private async draw(uri: string): Promise<PictureAnswer & { generation?: string }> {
    try {
      this.buckets.check(uri);
      const { info, bytes } = await this.store.read(uri, PICTURE_LIMITS.bytes);
      const jpeg = await (await Picture.fromFile(bytes)).jpeg(SHOWN_LONG_SIDE);
      return { picture: `data:image/jpeg;base64,${jpeg.toString('base64')}`, generation: info.generation };
    } catch (error) {
      if (!(error instanceof BadInput)) throw error;
      return { picture: null, problem: `The picture cannot be shown: ${error.message}` };
    }
  }
}

function since(startMs: number, points: Point[]): Point[] {
  return points.filter(([timeMs]) => timeMs >= startMs);
}

import { ConflictException, Controller, Get, NotFoundException, Param } from '@nestjs/common';
import { z } from 'zod';
import { areaStatus, type AreaStatus } from '@matchday/contracts';
import type { RouteDescription } from '@matchday/service';
import { bestEntrance, bestEntranceAnswer, type BestEntrance } from '@matchday/venue';
import { Lines } from './lines.js';

export const AREA_ROUTES: RouteDescription[] = [
  {
    method: 'get',
    path: '/v1/areas',
    summary: 'Every area that is in the venue file or has been seen',
    responses: { 200: z.array(areaStatus) },
  },
  {
    method: 'get',
    path: '/v1/areas/{area}',
    summary: 'One area; "unknown" before any observation',
    responses: { 200: areaStatus },
  },
  {
    method: 'get',
    path: '/v1/lots/{lot}/entrance',
    summary: 'The entrance with the least walk plus wait',
    responses: {
      200: bestEntranceAnswer,
      404: 'The lot is not in the venue file',
      409: 'None is open to fans',
    },
  },
];

@Controller('v1')
export class AreasController {
  constructor(private readonly lines: Lines) {}

  @Get('areas')
  async areas(): Promise<AreaStatus[]> {
    const [venue, cells] = await Promise.all([this.lines.venue.current(), this.lines.cells.all()]);
    const ids = [...new Set([...venue.areas.keys(), ...cells.keys()])].sort();
    return ids.map((id) => this.lines.statusNow(venue.area(id), cells.get(id)));
  }

  @Get('areas/:area')
  async area(@Param('area') id: string): Promise<AreaStatus> {
    const [venue, line] = await Promise.all([this.lines.venue.current(), this.lines.cells.get(id)]);
    return this.lines.statusNow(venue.area(id), line);
  }

  @Get('lots/:lot/entrance')
  async entrance(@Param('lot') id: string): Promise<BestEntrance> {
    const venue = await this.lines.venue.current();
    const lot = venue.lots.get(id);
    if (!lot) throw new NotFoundException(`The venue file has no lot ${JSON.stringify(id)}`);
    const statuses = await Promise.all([...lot.walk_seconds.keys()].map((area) => this.area(area)));
    const best = bestEntrance(venue, lot, (area) => statuses.find((status) => status.area === area)!);
    if (!best) throw new ConflictException(`No entrance of lot ${JSON.stringify(id)} is open to fans`);
    return best;
  }
}

import { createParamDecorator } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { viewerOf } from '../door/door.js';
import { checked } from '../http/bodies.js';
import { clip } from '../ingest/postings.js';
import type { Edit } from './versioned-file.js';

const query = z.object({
  version: z.string('must be the version that you read'),
  change: z.string().default('Changed the file'),
});

/** A route's parameter: the edit that `?version=&change=` describe, by whoever is asking. */
export const Editing = createParamDecorator((_data: unknown, context): Edit => {
  const request = context.switchToHttp().getRequest<FastifyRequest>();
  const { version, change } = checked(query, request.query);
  return { basedOn: version, by: viewerOf(request).name, change: clip(change) };
});

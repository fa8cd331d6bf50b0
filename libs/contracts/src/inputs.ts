// Inputs keep the shapes of their existing producers. Unknown fields pass: outputs quote the record as it was sent.
import { z } from 'zod';
import { decimal, id, optionalId, payloadTime, timeMs, uri } from './fields.js';

const degrees = (limit: number) =>
  decimal.refine((value) => Math.abs(value) <= limit, `must be between -${limit} and ${limit}`);
const latitude = degrees(90);
const longitude = degrees(180);
const price = decimal.refine((value) => value >= 0, 'must not be negative').nullish();

export const parking = z.object({
  transaction_id: optionalId,
  member_id: optionalId,
  entry_time: payloadTime,
  lot: z.unknown().optional(),
});

export const checkin = z.object({
  transaction_id: optionalId,
  member_id: optionalId,
  check_in_time: payloadTime,
  // A fan gets in whatever the turnstile calls itself.
  area: optionalId.catch(null),
});

export const line = z.object({ area: id, image: uri });

/** The area of a picture that is only asked about. Its observation changes no line and raises no alert. */
export const ASK_AREA = 'matchday:ask';

export const areaCheck = z.object({ transaction_id: optionalId, area: id });

export const imageUri = uri;

/** The attributes of a Cloud Storage notification. */
export const upload = z.object({
  eventType: z.string(),
  bucketId: z.string().min(1),
  objectId: uri,
  objectGeneration: id,
});

/** One step of a video's analysis, which inference sends to itself. */
export const videoSegment = z.object({
  id: z.string(),
  video: uri,
  generation: z.string(),
  segment: z
    .int()
    .nonnegative()
    .nullable()
    .describe('null once every segment is done: put the results together'),
});

const NO_FIX = 'the position is exactly 0,0, which is what a device sends when it has no fix';

export const taxiPosition = z
  .object({
    taxi_id: id,
    taxi_lat: latitude,
    taxi_lng: longitude,
    taxibase_fare: price,
    taxikm_fare: price,
  })
  .refine((taxi) => taxi.taxi_lat !== 0 || taxi.taxi_lng !== 0, { path: ['taxi_lat'], error: NO_FIX });

export const userPosition = z
  .object({
    user_id: id,
    userinit_lat: latitude,
    userinit_lng: longitude,
    userfinal_lat: latitude,
    userfinal_lng: longitude,
  })
  .refine((user) => user.userinit_lat !== 0 || user.userinit_lng !== 0, {
    path: ['userinit_lat'],
    error: NO_FIX,
  })
  .refine((user) => user.userfinal_lat !== 0 || user.userfinal_lng !== 0, {
    path: ['userfinal_lat'],
    error: NO_FIX,
  });

export const reading = z.object({
  source_id: id,
  event_id: optionalId,
  event_time: timeMs,
  metric: optionalId,
  value: decimal,
});

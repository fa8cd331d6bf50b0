import { z } from 'zod';
import { LIMITS } from './limits.js';
import { readTime, TIME_FORMS } from './time.js';

const DECIMAL = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

const idText = z
  .string()
  .max(LIMITS.idLength)
  // Half a surrogate pair has no UTF-8 form, so two such ids would collide in Redis.
  .refine((text) => text.isWellFormed(), 'must be valid Unicode');
const idValue = z.union([idText, z.number()], 'must be a string or a number');

/** A string or a number, read as a string. */
export const id = idValue.transform(String).refine((text) => text.trim() !== '', 'must not be blank');

/** An id that may be missing, null or blank: each is read as null. */
export const optionalId = idValue
  .nullish()
  .transform((value) => (value == null || String(value).trim() === '' ? null : String(value)));

/** A number, or a string that holds one. */
export const decimal = z
  .union([z.number(), z.string().max(64).regex(DECIMAL, 'must be a number')], 'must be a number')
  .transform(Number)
  .refine(Number.isFinite, 'must be a finite number');

/** A time in any form that we take, read as epoch milliseconds. */
export const timeMs = z
  .union([z.string(), z.number()], `must be ${TIME_FORMS}`)
  .transform((value, context) => {
    const time = readTime(value);
    if (typeof time === 'number') return time;
    context.addIssue(time);
    return z.NEVER;
  });

/** A time that is only read with `TIME_SOURCE=payload`, and so is only checked then. */
export const payloadTime = z.unknown().optional().describe(TIME_FORMS);

export const uri = z.string().min(1).max(LIMITS.uriLength);

/** A time that we wrote. */
export const timestamp = z.iso.datetime({ precision: 3 });

/** The schema that says what is sent, without what only makes it optional, gives it a default or transforms it. */
export function sentType(schema: z.core.$ZodType): z.core.$ZodTypes {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return sentType(def.innerType);
  if (def.type === 'lazy') return sentType((schema as z.core.$ZodLazy)._zod.innerType);
  if (def.type === 'pipe') return sentType(def.in._zod.def.type === 'transform' ? def.out : def.in);
  return schema as z.core.$ZodTypes;
}

import { isUtf8 } from 'node:buffer';
import type { z } from 'zod';
import {
  BadInput,
  LIMITS,
  parseTimeMs,
  TIME_FORMS,
  TOPICS,
  type Message,
  type Topic,
  type TopicName,
} from '@matchday/contracts';
import { decodeUnicode, messageOf } from '@matchday/core';
import { attributeOf, type Delivery } from './envelope.js';
import type { Received, Rejection } from './received.js';
import { nestingDepth, splitRecords } from './split.js';

const MAYBE_UNSAFE_INTEGER = /[:[,]\s*-?\d{16}/;
const ATTRIBUTE_SOURCE = 'attribute:';

export interface ReadRecords<T extends TopicName> {
  records: Received<T>[];
  rejected: Rejection[];
}

/** Splits and checks a message. What is bad comes back as a rejection; nothing is thrown for it. */
export function readRecords<T extends TopicName>(
  topic: T,
  delivery: Delivery,
  timeSource = 'publish',
): ReadRecords<T> {
  const result: ReadRecords<T> = { records: [], rejected: [] };
  const definition = TOPICS[topic];
  const timeField = timeSource === 'payload' ? definition.timeField : undefined;
  const reject = (raw: string | Buffer, place: string, error: unknown): void => {
    if (!(error instanceof BadInput)) throw error;
    result.rejected.push({ record: { raw, place }, error });
  };
  try {
    const messageTimeMs = messageTime(definition, delivery, timeSource);
    for (const [index, raw] of recordTexts(definition, delivery).entries()) {
      const place = `${delivery.messageId}#${index}`;
      try {
        if (typeof raw !== 'string') throw new BadInput('malformed', 'the record is not valid UTF-8');
        const sent = parseRecord(definition, raw, delivery);
        const value = check(definition.schema, sent) as Message<T>;
        const timeMs = timeField
          ? requireTime((sent as Record<string, unknown>)[timeField], timeField)
          : messageTimeMs;
        result.records.push({ topic, value, raw, timeMs, place });
      } catch (error) {
        reject(raw, place, error);
      }
    }
  } catch (error) {
    reject(delivery.data, delivery.messageId, error);
  }
  return result;
}

function recordTexts({ format = 'json' }: Topic, { data }: Delivery): (string | Buffer)[] {
  const text = decodeUnicode(data);
  if (format !== 'json') return [text?.trim() ?? data];
  if (text !== undefined) return splitRecords(text);
  // Latin-1 keeps every byte, so the records beside a wrongly encoded one can still be found.
  return splitRecords(data.toString('latin1')).map((piece) => {
    const bytes = Buffer.from(piece, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : bytes;
  });
}

function parseRecord({ kind, format = 'json', schema }: Topic, raw: string, delivery: Delivery): unknown {
  if (format === 'text') return raw;
  if (format === 'attributes') {
    return Object.fromEntries(
      Object.keys((schema as z.ZodObject).shape).map((name) => [name, attributeOf(delivery, name)]),
    );
  }
  // An output quotes many records, or one that was rejected for its size.
  if (kind !== 'output') checkLimits(raw);
  try {
    return MAYBE_UNSAFE_INTEGER.test(raw) ? JSON.parse(raw, keepLongIntegers) : JSON.parse(raw);
  } catch (error) {
    throw new BadInput('malformed', `the record is not JSON: ${messageOf(error)}`);
  }
}

function checkLimits(raw: string): void {
  if (raw.length * 3 > LIMITS.recordBytes && Buffer.byteLength(raw) > LIMITS.recordBytes) {
    throw new BadInput(
      'too_large',
      `the record has ${Buffer.byteLength(raw)} bytes; the limit is ${LIMITS.recordBytes}`,
    );
  }
  if ((raw.includes('[') || raw.includes('{', 1)) && nestingDepth(raw) > LIMITS.nestingDepth) {
    throw new BadInput('too_large', `the record is nested over ${LIMITS.nestingDepth} deep`);
  }
}

/** As numbers, two ids past 2^53 could round to one. */
function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? context?.source : value;
}

function check(schema: z.ZodType, sent: unknown): unknown {
  const checked = schema.safeParse(sent);
  if (checked.success) return checked.data;
  const { issues } = checked.error;
  const detail = issues
    .slice(0, 5)
    .map(({ path, message }) => `${path.join('.') || 'the record'}: ${message}`);
  const isTooLong = issues.some((issue) => issue.code === 'too_big' && issue.origin === 'string');
  throw new BadInput(isTooLong ? 'too_large' : 'malformed', detail.join('; '));
}

/** As in Beam, a message without the attribute keeps its publish time. */
function messageTime({ kind }: Topic, delivery: Delivery, timeSource: string): number {
  if (kind !== 'input' || !timeSource.startsWith(ATTRIBUTE_SOURCE)) return delivery.publishTimeMs;
  const name = timeSource.slice(ATTRIBUTE_SOURCE.length);
  const value = attributeOf(delivery, name);
  return value === undefined ? delivery.publishTimeMs : requireTime(value, `the attribute ${name}`);
}

function requireTime(value: unknown, name: string): number {
  const timeMs = parseTimeMs(value);
  if (timeMs === undefined) throw new BadInput('malformed', `${name}: must be ${TIME_FORMS}`);
  return timeMs;
}

import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { parseTimeMs, REPLAY_ATTRIBUTES } from '@matchday/contracts';

/** One pushed message, however it was wrapped. */
export interface Delivery {
  messageId: string;
  publishTimeMs: number;
  attributes: Record<string, string>;
  data: Buffer;
}

/** Headers that are not a message's attributes. Some hold secrets, and attributes are quoted on `rejected`. */
const TRANSPORT_HEADER =
  /^(accept|authorization|connection|content-|cookie|expect|forwarded|from$|host$|keep-alive|proxy-|sec-|trace|transfer-|user-agent|via$|x-(cloud|forwarded|goog|serverless)-)/;
const ENVELOPE_FIELDS = ['message', 'subscription', 'deliveryAttempt', 'delivery_attempt'];
const MAX_MESSAGE_ID_LENGTH = 256;

type Json = Record<string, unknown>;

/**
 * Never throws: a body that is no envelope is an unwrapped payload, and is judged as one.
 * `broker` goes before the message id: Google's emulator counts from 1 again each time it starts.
 */
export function decodeDelivery(
  body: Buffer,
  headers: IncomingHttpHeaders,
  receivedAtMs: number,
  broker?: string,
): Delivery {
  const unwrappedId = headers['x-goog-pubsub-message-id'];
  const message = unwrappedId === undefined ? wrappedMessage(body) : undefined;
  const attributes = message ? textEntries(message.attributes) : textEntries(headers, TRANSPORT_HEADER);
  const sentId = asId(message ? (message.messageId ?? message.message_id) : unwrappedId);
  const messageId = sentId && broker ? `${broker}:${sentId}` : sentId;
  const publishTime = message
    ? (message.publishTime ?? message.publish_time)
    : headers['x-goog-pubsub-publish-time'];
  return {
    // With no id, nothing tells a repeat from a new message with the same bytes.
    messageId: asId(attributes[REPLAY_ATTRIBUTES.messageId]) ?? asId(messageId) ?? randomUUID(),
    publishTimeMs:
      parseTimeMs(attributes[REPLAY_ATTRIBUTES.time]) ?? parseTimeMs(publishTime) ?? receivedAtMs,
    attributes,
    data: message ? decodeData(message.data) : body,
  };
}

/** Unwrapped delivery turns attribute names into lower-case headers. */
export function attributeOf({ attributes }: Delivery, name: string): string | undefined {
  const key = Object.hasOwn(attributes, name) ? name : name.toLowerCase();
  return Object.hasOwn(attributes, key) ? attributes[key] : undefined;
}

function wrappedMessage(body: Buffer): Json | undefined {
  const text = body.toString();
  if (!text.includes('"message"')) return undefined;
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isObject(parsed) || !isObject(parsed.message)) return undefined;
  const isEnvelope =
    typeof parsed.subscription === 'string' ||
    Object.keys(parsed).every((key) => ENVELOPE_FIELDS.includes(key));
  return isEnvelope ? parsed.message : undefined;
}

/** Data that is not base64 is taken as it stands, since decoding it would skip characters in silence. */
function decodeData(data: unknown): Buffer {
  if (typeof data !== 'string') return Buffer.from(data == null ? '' : JSON.stringify(data));
  return Buffer.from(data, /[^\w+/=\r\n-]/.test(data) ? 'utf8' : 'base64');
}

function textEntries(source: unknown, leftOut?: RegExp): Record<string, string> {
  if (!isObject(source)) return {};
  const entries = Object.entries(source).filter(
    ([name, value]) => typeof value === 'string' && !leftOut?.test(name),
  );
  return Object.fromEntries(entries) as Record<string, string>;
}

function asId(value: unknown): string | undefined {
  const text = typeof value === 'number' ? String(value) : value;
  return typeof text === 'string' && text !== '' && text.length <= MAX_MESSAGE_ID_LENGTH ? text : undefined;
}

function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

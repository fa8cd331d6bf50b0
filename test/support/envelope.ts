import { randomUUID } from 'node:crypto';

export interface EnvelopeOptions {
  messageId?: string;
  publishTimeMs?: number;
  attributes?: Record<string, string>;
}

/** A push body as Pub/Sub sends it. `data` is sent as it is if it is text or bytes, and otherwise as JSON. */
export function envelope(
  data: unknown,
  { messageId = randomUUID(), publishTimeMs = Date.now(), attributes }: EnvelopeOptions = {},
): string {
  const bytes = Buffer.from(typeof data === 'string' || Buffer.isBuffer(data) ? data : JSON.stringify(data));
  const publishTime = new Date(publishTimeMs).toISOString();
  return JSON.stringify({
    message: {
      data: bytes.toString('base64'),
      attributes,
      messageId,
      message_id: messageId,
      publishTime,
      publish_time: publishTime,
    },
    subscription: 'projects/matchday-local/subscriptions/test',
  });
}

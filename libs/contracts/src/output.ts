import { hash } from 'node:crypto';
import type { Message, TopicName, WrittenTopic } from './topology.js';

/** A message that is ready to publish. `data` is JSON, and holds `id` too. */
export interface Output<Name extends string = TopicName> {
  topic: Name;
  id: string;
  data: string;
  attributes?: Record<string, string>;
}

/** The same parts always give the same id, and no choice of parts can imitate another. */
export function stableId(...parts: (string | number | null)[]): string {
  return hash('sha256', JSON.stringify(parts), 'hex').slice(0, 32);
}

export function output<T extends WrittenTopic>(topic: T, message: Message<T>): Output {
  return { topic, id: message.id, data: JSON.stringify(message) };
}

/** An output whose `quoted` fields are JSON text, set in unchanged: parsing them would round long numbers. */
export function quotingOutput<T extends WrittenTopic, Quoted extends keyof Message<T> & string>(
  topic: T,
  fields: Omit<Message<T>, Quoted> & { id: string },
  quoted: Record<Quoted, string>,
): Output {
  let data = JSON.stringify(fields).slice(0, -1);
  for (const name in quoted) data += `,"${name}":${quoted[name]}`;
  return { topic, id: fields.id, data: `${data}}` };
}

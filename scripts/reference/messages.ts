import { z } from 'zod';
import { TOPIC_NAMES, TOPICS, type Topic } from '@matchday/contracts';
import { code, table } from './markdown.js';

const BARE_TEXT = 'a bare `gs://` URI';

export function topicsTable(kind: Topic['kind']): string {
  const rows = TOPIC_NAMES.filter((name) => TOPICS[name].kind === kind).map((name) => {
    const { schema, readers, writers } = TOPICS[name];
    const services = kind === 'input' ? readers : writers;
    const by = name === 'rejected' ? 'any' : services.join(', ') || 'camera agent';
    return [code(name), by, fieldsOf(schema) || BARE_TEXT];
  });
  return table(['Topic', kind === 'input' ? 'Read by' : 'Written by', 'Fields'], rows);
}

function fieldsOf(schema: z.ZodType): string {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties as Record<string, z.core.JSONSchema.JSONSchema>)
    .filter(([name]) => name !== 'id')
    .map(([name, field]) => {
      const choices = (field.anyOf?.[0] ?? field).enum;
      return choices && name !== 'reason' ? `${code(name)} (${choices.join('/')})` : code(name);
    })
    .join(', ');
}

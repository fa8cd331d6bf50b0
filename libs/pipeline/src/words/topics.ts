import type { z } from 'zod';
import {
  isTopicName,
  TOPICS,
  type Message,
  type Topic as Contract,
  type TopicName,
} from '@matchday/contracts';
import { callerPlace, demandName, demandOptions } from '../mistake.js';
import type { FieldOf } from './fields.js';
import { demandField, demandSchema, fieldsOf, keepingUnknownFields } from './schemas.js';
import { Stream } from './stream.js';

export interface TopicOptions<T> {
  /** The field that identifies a record, or several that do so together. Without one, its place in its message does. */
  id?: FieldOf<T> | [FieldOf<T>, ...FieldOf<T>[]];
  /** The field that dates a record. Without one, its message's publish time does. */
  time?: FieldOf<T>;
  /** For a second reader: bad records are counted as ignored, since the first reader rejects them. */
  ignoresBadRecords?: boolean;
}

export interface TopicDefinition extends Pick<Contract, 'kind' | 'schema' | 'format' | 'timeField'> {
  name: string;
  /** The schema as it was given. `schema` may keep more. */
  declared: z.ZodType;
  idFields: string[];
  /** `timeField` is read whatever TIME_SOURCE says. */
  isDated: boolean;
  ignoresBadRecords: boolean;
}

/** A stream of checked records, and a place that `.to` can publish to. */
export class Topic<T, Written = T> extends Stream<T> {
  /** Only carries a type. */
  declare readonly accepts: (message: Written) => void;
  readonly name: string;

  constructor(readonly definition: TopicDefinition) {
    super({ kind: 'topic', topic: definition, inputs: [], place: callerPlace() });
    this.name = definition.name;
  }
}

export function topic<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  options: TopicOptions<z.output<Schema>> = {},
): Topic<z.output<Schema>, z.input<Schema>> {
  demandName(name, 'a topic');
  demandSchema(schema, 'topic()');
  const { kind = 'input', format } = isTopicName(name) ? TOPICS[name] : {};
  return define(name, { kind, format, schema: keepingUnknownFields(schema) }, schema, options);
}

/** One of Matchday's own topics. Its records are dated as TIME_SOURCE says, and an output is known by its `id`. */
export function matchdayTopic<Name extends TopicName>(
  name: Name,
  options: TopicOptions<Message<Name>> = {},
): Topic<Message<Name>> {
  const { kind, schema, format, timeField } = TOPICS[name];
  const id = ['id', 'transaction_id'].find((field) => fieldsOf(schema)?.includes(field));
  return define(name, { kind, schema, format, timeField }, schema, { id, ...options });
}

function define<T, Written>(
  name: string,
  contract: Pick<Contract, 'kind' | 'schema' | 'format' | 'timeField'>,
  declared: z.ZodType,
  options: { id?: string | string[]; time?: string; ignoresBadRecords?: boolean },
): Topic<T, Written> {
  demandOptions(options, ['id', 'time', 'ignoresBadRecords'], 'topic()');
  const { id = [], time, ignoresBadRecords = false } = options;
  const idFields = [id].flat();
  for (const field of idFields) demandField(field, fieldsOf(declared), "a topic's id");
  if (time !== undefined) demandField(time, fieldsOf(declared), "a topic's time");
  const timeField = time ?? contract.timeField;
  const isDated = time !== undefined;
  return new Topic({ ...contract, name, declared, idFields, timeField, isDated, ignoresBadRecords });
}

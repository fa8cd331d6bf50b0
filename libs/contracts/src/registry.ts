// Every service and topic of one installation: Matchday's own, and those of its user's pipelines.
import { z } from 'zod';
import { UserError } from '@matchday/core';
import {
  DEAD_LETTER_TOPIC_ID,
  defaultTopicId,
  isTopicName,
  SERVICES,
  subscriptionId,
  TOPIC_NAMES,
  TOPICS,
  topicSetting,
  type Topic,
} from './topology.js';

/** What a pipeline publishes on one topic. */
export interface WrittenManifest {
  topic: string;
  /** The fields that are known, as JSON Schema. */
  fields: z.core.JSONSchema.JSONSchema;
}

/** All that is known of a pipeline without running its code. It is plain JSON. */
export interface PipelineManifest {
  name: string;
  /** The absolute path of its source. */
  file: string;
  reads: string[];
  writes: WrittenManifest[];
  /** The URIs of its tables, and the patterns of its models. */
  files: string[];
}

export interface RegisteredService {
  name: string;
  portOffset: number;
  optional: boolean;
  ticks: boolean;
  reads: string[];
  writes: string[];
  /** Set for a user's pipeline. */
  pipeline?: PipelineManifest;
}

export interface RegisteredTopic {
  name: string;
  /** A user's topic is an output if one of the pipelines writes it. */
  kind: Topic['kind'];
  readers: string[];
  writers: string[];
}

/** The local fleet has readers and processes of these names. */
const RESERVED_SERVICE_NAMES = ['warehouse', 'emulator', 'cameras'];

export class Registry {
  readonly services: RegisteredService[];
  readonly topics: RegisteredTopic[];

  /** Throws if two names would clash. */
  constructor(readonly pipelines: readonly PipelineManifest[] = []) {
    const ours = ownServices();
    const firstFreeOffset = Math.max(...ours.map(({ portOffset }) => portOffset)) + 1;
    this.services = [
      ...ours,
      ...pipelines.map((pipeline, index) => ({
        name: pipeline.name,
        portOffset: firstFreeOffset + index,
        optional: false,
        ticks: true,
        reads: pipeline.reads,
        writes: [...new Set([...pipeline.writes.map(({ topic }) => topic), 'rejected'])],
        pipeline,
      })),
    ];
    const names = new Set([
      ...TOPIC_NAMES,
      ...this.services.flatMap((each) => [...each.reads, ...each.writes]),
    ]);
    this.topics = [...names].map((name) => {
      const having = (side: 'reads' | 'writes'): string[] =>
        this.services.filter((service) => service[side].includes(name)).map((service) => service.name);
      const writers = having('writes');
      const kind = isTopicName(name) ? TOPICS[name].kind : writers.length > 0 ? 'output' : 'input';
      return { name, kind, readers: having('reads'), writers };
    });
    this.refuseClashes();
  }

  get serviceNames(): string[] {
    return this.services.map(({ name }) => name);
  }

  get topicNames(): string[] {
    return this.topics.map(({ name }) => name);
  }

  topicsOfKind(kind: Topic['kind']): string[] {
    return this.topics.filter((topic) => topic.kind === kind).map(({ name }) => name);
  }

  private refuseClashes(): void {
    const taken = new Set([...Object.keys(SERVICES), ...RESERVED_SERVICE_NAMES]);
    for (const { name, file } of this.pipelines) {
      if (taken.has(name))
        throw new UserError(`${file}: another service is named "${name}". Give this pipeline another name.`);
      taken.add(name);
    }
    const uses = [
      { id: DEAD_LETTER_TOPIC_ID, user: "Matchday's dead letters" },
      ...this.topicNames.flatMap((name) =>
        [defaultTopicId(name), topicSetting(name)].map((id) => ({ id, user: `the topic "${name}"` })),
      ),
    ];
    const subscriptions = this.services.flatMap(({ name, reads }) =>
      reads.map((topic) => ({ id: subscriptionId(name, topic), user: `${name}'s reading of "${topic}"` })),
    );
    for (const list of [uses, subscriptions]) {
      for (const [id, [first, second]] of Map.groupBy(list, (use) => use.id)) {
        if (second)
          throw new UserError(`${id} would stand for ${first!.user} and ${second.user}. Rename one.`);
      }
    }
  }
}

function ownServices(): RegisteredService[] {
  return Object.entries(SERVICES).map(([name, service]) => {
    const having = (side: 'readers' | 'writers'): string[] =>
      TOPIC_NAMES.filter((topic) => TOPICS[topic][side].some((each) => each === name));
    return { name, ...service, reads: having('readers'), writes: having('writers') };
  });
}

const outlines = z.array(
  z.object({ name: z.string(), reads: z.array(z.string()), writes: z.array(z.string()) }),
);

/** The value of `PIPELINES`, from which the console learns of users' pipelines. */
export function formatPipelinesSetting({ pipelines }: Registry): string {
  return JSON.stringify(
    pipelines.map(({ name, reads, writes }) => ({ name, reads, writes: writes.map(({ topic }) => topic) })),
  );
}

/** Gives undefined for a bad value, as a setting's parser does. */
export function parsePipelinesSetting(text: string): Registry | undefined {
  try {
    return new Registry(
      outlines.parse(JSON.parse(text)).map((outline) => ({
        ...outline,
        file: outline.name,
        files: [],
        writes: outline.writes.map((topic) => ({ topic, fields: {} })),
      })),
    );
  } catch {
    return undefined;
  }
}

// What the words build: a graph that points from each sink back to its topics. Here a record's type is `unknown`.
import type { Aggregator } from './words/aggregators.js';
import type { Processor, StepContext, WindowProcessor } from './words/context.js';
import type { RoundOptions } from './words/rounds.js';
import type { SideInput } from './words/side-inputs.js';
import type { TopicDefinition } from './words/topics.js';
import type { Fixed, Session, Sliding, Within } from './words/windows.js';

export type StepFunction<Result = unknown> = (value: unknown, context: StepContext) => Result;
export type JoinKind = 'inner' | 'left' | 'outer';

/** What a step does, if it keeps state in Redis. */
export type Stateful = { name: string | undefined } & (
  | { kind: 'aggregate'; window: Fixed | Sliding | Session; aggregators: Record<string, Aggregator> }
  | { kind: 'window-process'; window: Fixed | Sliding; processor: WindowProcessor<unknown, unknown, unknown> }
  | { kind: 'join'; window: Fixed | Within; how: JoinKind }
  | { kind: 'process'; processor: Processor<unknown, unknown, unknown> }
  | { kind: 'rounds'; options: RoundOptions<unknown, unknown> }
  | { kind: 'mapAsync'; f: StepFunction; concurrency: number; concurrencyOf: 'instance' | 'message' }
);

export type Stateless =
  | { kind: 'topic'; topic: TopicDefinition }
  | { kind: 'map' | 'filter' | 'flatMap' | 'keyBy'; f: StepFunction }
  | { kind: 'lookUp'; f: StepFunction; table: SideInput<unknown>; as: string }
  | { kind: 'merge' | 'firstPair' }
  | { kind: 'to'; topic: TopicDefinition | string }
  | { kind: 'toEach'; topics: TopicDefinition[] };

interface Link {
  inputs: Node[];
  /** Where the user wrote it. */
  place: string;
}

export type StatefulNode = Stateful & Link;
export type Node = (Stateful | Stateless) & Link;
export type SinkNode = Extract<Node, { kind: 'to' | 'toEach' }>;

export function isStateful(node: Node): node is StatefulNode {
  return 'name' in node;
}

export function isSink(node: Node): node is SinkNode {
  return node.kind === 'to' || node.kind === 'toEach';
}

/** Whether its results can come again, as later revisions. */
export function isRevised({ kind }: Node): boolean {
  return kind === 'aggregate' || kind === 'window-process' || kind === 'join';
}

/** The topics and stateful steps whose records reach `node` through stateless steps alone. */
export function originsOf(node: Node): Node[] {
  const origins = node.inputs.flatMap((input) =>
    input.kind === 'topic' || isStateful(input) ? input : originsOf(input),
  );
  return [...new Set(origins)];
}

/** `nodes` and all that feeds them, each after its inputs. */
export function withAncestors(nodes: Node[], found = new Set<Node>()): Set<Node> {
  for (const node of nodes) if (!found.has(node)) withAncestors(node.inputs, found).add(node);
  return found;
}

export function topicsWrittenAt(sink: SinkNode): string[] {
  if (sink.kind === 'toEach') return sink.topics.map(({ name }) => name);
  return [typeof sink.topic === 'string' ? sink.topic : sink.topic.name];
}

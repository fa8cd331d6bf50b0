// What an ONNX file says of itself that ONNX Runtime does not pass on.
import { contentsOf, entriesOf, GRAPH, MODEL, NODE, textOf, VALUE } from './protobuf.js';

const MAX_NODES = 200_000;
/** Operators that move or convert numbers without changing what they mean. */
const PASSES_ON = /^(Identity|Cast|Reshape|Squeeze|Unsqueeze|Flatten|Transpose|(Deq|Q)uantizeLinear)$/;
const MAX_PASSES = 16;

export interface GraphFacts {
  metadata: Map<string, string>;
  /** The outputs that come from a softmax or a sigmoid. */
  probabilityOutputs: string[];
  /** The picture is scaled first thing, as by Keras's Rescaling layer. */
  scalesInput: boolean;
}

interface Node {
  operator: string;
  input: string;
  output: string;
}

export function readGraphFacts(model: Uint8Array): GraphFacts {
  const [graph = new Uint8Array()] = contentsOf(model, MODEL.graph);
  const nodes = contentsOf(graph, GRAPH.node)
    .take(MAX_NODES)
    .map((node) => ({
      operator: textOf(node, NODE.operator),
      input: textOf(node, NODE.input),
      output: textOf(node, NODE.output),
    }))
    .toArray();
  const namesOf = (number: number): string[] =>
    contentsOf(graph, number)
      .take(100)
      .map((value) => textOf(value, VALUE.name))
      .toArray();
  return {
    metadata: entriesOf(model, MODEL.metadata),
    probabilityOutputs: namesOf(GRAPH.output).filter((name) =>
      /^(Softmax|Sigmoid)$/.test(nearestOperator(nodes, name, 'output', 'input')),
    ),
    scalesInput: /^(Mul|Div|Sub)$/.test(
      nearestOperator(nodes, namesOf(GRAPH.input)[0] ?? '', 'input', 'output'),
    ),
  };
}

/** Walks from a value through each node's `near` end to its `far` one, up to an operator that computes. */
function nearestOperator(nodes: Node[], start: string, near: keyof Node, far: keyof Node): string {
  for (let [value, passes] = [start, 0]; passes < MAX_PASSES; passes++) {
    const node = nodes.find((each) => each[near] === value);
    if (!node || !PASSES_ON.test(node.operator)) return node?.operator ?? '';
    value = node[far];
  }
  return '';
}

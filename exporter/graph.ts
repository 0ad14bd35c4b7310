/** The graph that a trace produces, before it is written as protobuf. Every node has one output. */

export type Dtype = 'float32' | 'int8' | 'int16' | 'int32' | 'int64' | 'bool';
/** A size, or the name of a free axis. */
export type Dimension = number | string;
/** Numbers are written as ONNX integers, unless wrapped. */
export type Attributes = Record<string, number | number[] | string | { float: number }>;

export interface Constant {
  dtype: Dtype;
  shape: number[];
  data: ArrayLike<number>;
}

export interface Node {
  op: string;
  inputs: string[];
  output: string;
  dtype: Dtype;
  attributes: Attributes;
}

export interface Port {
  name: string;
  shape: Dimension[];
}

export interface Graph {
  inputs: Port[];
  outputs: Port[];
  /** In an order in which they can run. */
  nodes: Node[];
  constants: Map<string, Constant>;
}

/** The part of a graph that the named outputs need. Inputs are all kept: they are the caller's signature. */
export function prune(graph: Graph, outputs: string[]): Graph {
  const needed = new Set(outputs);
  for (const node of graph.nodes.toReversed()) {
    if (needed.has(node.output)) for (const input of node.inputs) needed.add(input);
  }
  return {
    inputs: graph.inputs,
    outputs: graph.outputs.filter((port) => outputs.includes(port.name)),
    nodes: graph.nodes.filter((node) => needed.has(node.output)),
    constants: new Map([...graph.constants].filter(([name]) => needed.has(name))),
  };
}

/** The names of all tensors that are computed from `source`, and `source` itself. */
export function dependants(graph: Graph, source: string): Set<string> {
  const found = new Set([source]);
  for (const node of graph.nodes) {
    if (node.inputs.some((input) => found.has(input))) found.add(node.output);
  }
  return found;
}

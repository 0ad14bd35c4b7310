/** Smaller files: weight matrices stored as integers, and short names for what nobody refers to. */

import type { FloatArray } from '../formats/array.ts';
import type { Arrays } from '../runtime/model/backend.ts';
import { type ModelFile, readWeights } from '../runtime/model/file.ts';
import type { Graph, Node } from './graph.ts';
import { typeCodes } from './protobuf.ts';

/** A matrix [I, O] as levels [I, O] times scales [O]. */
export interface Quantised {
  levels: Int8Array | Int16Array;
  scales: Float32Array;
}

export function dequantise({ levels, scales }: Quantised): FloatArray {
  const data = new Float32Array(levels.length).map((_, i) => levels[i] * scales[i % scales.length]);
  return { data, shape: [levels.length / scales.length, scales.length] };
}

/**
 * Stores each weight NAME as NAME_q and NAME_s. They are joined by Cast and Mul, which every backend folds on loading;
 * onnxruntime may fuse DequantizeLinear into a product that rounds the activations too.
 */
export function storeQuantised(graph: Graph, quantised: Record<string, Quantised>): Graph {
  const constants = new Map(graph.constants);
  const nodes = Object.entries(quantised).flatMap(([name, { levels, scales }]): Node[] => {
    const shape = constants.get(name)?.shape;
    if (!shape) return [];
    constants.delete(name);
    constants.set(`${name}_q`, { dtype: levels instanceof Int8Array ? 'int8' : 'int16', shape, data: levels });
    constants.set(`${name}_s`, { dtype: 'float32', shape: [scales.length], data: scales });
    return [
      {
        op: 'Cast',
        inputs: [`${name}_q`],
        output: `${name}_f`,
        dtype: 'float32',
        attributes: { to: typeCodes.float32 },
      },
      { op: 'Mul', inputs: [`${name}_f`, `${name}_s`], output: name, dtype: 'float32', attributes: {} },
    ];
  });
  return { ...graph, constants, nodes: [...nodes, ...graph.nodes] };
}

/** `readWeights`, with the matrices that `storeQuantised` stored as float32 again. */
export function readDequantised(file: ModelFile): Arrays {
  const weights = readWeights(file);
  for (const { name, dataType, rawData } of file.graph.initializer ?? []) {
    const stem = name?.replace(/_q$/, '') ?? '';
    const scales = weights[`${stem}_s`]?.data;
    if (stem === name || !scales || !rawData) continue;
    const { buffer } = new Uint8Array(rawData);
    const levels = dataType === typeCodes.int8 ? new Int8Array(buffer) : new Int16Array(buffer);
    weights[stem] = dequantise({ levels, scales });
    delete weights[`${stem}_s`];
  }
  return weights;
}

/** Renames every tensor but the inputs, the outputs and the weights. */
export function shortenNames(graph: Graph): Graph {
  const outputs = new Set(graph.outputs.map(({ name }) => name));
  const inner = [
    ...[...graph.constants.keys()].filter((name) => name.startsWith('constant_')),
    ...graph.nodes.map(({ output }) => output).filter((name) => !outputs.has(name)),
  ];
  const names = new Map(inner.map((name, i) => [name, `_${i.toString(36)}`]));
  const short = (name: string): string => names.get(name) ?? name;
  return {
    ...graph,
    nodes: graph.nodes.map((node) => ({ ...node, inputs: node.inputs.map(short), output: short(node.output) })),
    constants: new Map([...graph.constants].map(([name, constant]) => [short(name), constant])),
  };
}

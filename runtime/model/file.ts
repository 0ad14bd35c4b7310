/** Reads a `.onnx` file's protobuf, which onnxruntime's JavaScript API does not expose, and cuts graphs out of it. */

import { describeFile } from '../../formats/describe-file.ts';
import { InputError } from '../../formats/errors.ts';
import { checkNotPyTorch } from '../../formats/sniff.ts';
import type { Arrays } from './backend.ts';
import { checkCard, type ModelCard } from './card.ts';
import { Corrections } from './corrections.ts';
import { type GraphProto, type ModelProto, type NodeProto, onnx, type ValueInfoProto } from './onnx.ts';
import { PACKED_FORMAT, packedBytes } from './packed/container.ts';
import { decodePayload } from './packed/payload.ts';
import { PackedVolume } from './packed/volume.ts';

export { onnx };

/** Our metadata keys. docs/model-file.md describes each. */
export const keys = {
  card: 'fieldcast',
  jacobian: 'fieldcast.jacobian',
  positionTensors: 'fieldcast.position_tensors',
  corrections: 'fieldcast.corrections',
  figures: 'fieldcast.figures',
  plainCard: 'fieldcast.plain',
};

export interface ModelFile {
  model: ModelProto;
  graph: GraphProto;
  card: ModelCard;
  /** Extends the main graph with the input `tangent` and the output `derivative`. */
  jacobian?: GraphProto;
  /** Tensors of the main graph that depend on `coords` alone. */
  positionTensors: string[];
  corrections?: Corrections;
  /** Stands in for the graph, which then computes nothing. */
  packed?: PackedVolume;
}

function parse<T>(name: string, what: string, read: () => T): T {
  try {
    return read();
  } catch {
    throw new InputError(`${name} ${what}. If it was copied or downloaded, do that again.`);
  }
}

function decodeModel(bytes: Uint8Array, name: string): { model: ModelProto; graph: GraphProto } {
  try {
    return parse(name, 'is not an ONNX model, or is damaged or cut short', () => {
      const model = onnx.ModelProto.decode(bytes);
      if (!model.graph || !model.opsetImport?.length) throw new Error('no graph');
      return { model, graph: model.graph };
    });
  } catch (error) {
    const kind = describeFile(bytes);
    if (!kind) throw error;
    throw new InputError(
      `${name} is not an ONNX model: it is ${kind}. Give a .onnx file made by fieldcast; ` +
        'in a command, it comes before the data.',
    );
  }
}

export function readModelFile(bytes: Uint8Array, name: string): ModelFile {
  checkNotPyTorch(bytes, name);
  const { model, graph } = decodeModel(bytes, name);
  const metadata = new Map(model.metadataProps?.map(({ key, value }) => [key, value ?? '']));
  if (metadata.has(keys.plainCard)) {
    throw new InputError(`${name} is a plain export with a fixed grid: open the model that it was exported from.`);
  }
  const text = metadata.get(keys.card);
  if (!text)
    throw new InputError(`${name} is an ONNX model, but has no fieldcast card: use a model made by fieldcast.`);
  const payload = packedBytes(graph);
  const card = checkCard(
    parse(name, 'has a model card that is not JSON', () => JSON.parse(text)),
    name,
    payload && PACKED_FORMAT,
  );
  if (payload) {
    return parse(name, 'has damaged coefficients', () => {
      if (card.channels !== 1 || card.params.length > 0) throw new RangeError('The card is not that of a volume.');
      const packed = new PackedVolume(decodePayload(payload, card.grid));
      const { mask } = packed.payload;
      const corrections = mask ? new Corrections(mask, card.grid) : undefined;
      return { model, graph, card, packed, corrections, positionTensors: [] };
    });
  }
  if (graph.initializer?.some(({ externalData }) => externalData?.length)) {
    throw new InputError(`${name} keeps weights in other files: save it as one self-contained file.`);
  }
  return parse(name, 'has damaged metadata', () => {
    const encoded = metadata.get(keys.jacobian);
    const jacobian = encoded
      ? onnx.GraphProto.decode(Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0)))
      : undefined;
    const positionTensors = JSON.parse(metadata.get(keys.positionTensors) ?? '[]').map(String);
    const stored = metadata.get(keys.corrections);
    const corrections = stored === undefined ? undefined : new Corrections(stored, card.grid);
    return { model, graph, card, jacobian, corrections, positionTensors };
  });
}

/** `readModelFile` for whatever needs a field: rendering, searching and plain exports. */
export function readFieldFile(bytes: Uint8Array, name: string): ModelFile {
  const file = readModelFile(bytes, name);
  if (file.card.kind !== 'burst') return file;
  throw new InputError(
    `${name} is a burst model, which takes frames and has no image of its own: ` +
      'use it with `fieldcast restore FRAMES --model`.',
  );
}

/** The card of a model, without starting onnxruntime. */
export function readCard(bytes: Uint8Array, name = 'The model'): ModelCard {
  return readModelFile(bytes, name).card;
}

/** The float32 tensors stored in the main graph, by name. */
export function readWeights({ graph }: ModelFile): Arrays {
  const weights: Arrays = {};
  for (const { name, dataType, dims, rawData } of graph.initializer ?? []) {
    if (!name || !rawData || dataType !== onnx.TensorProto.DataType.FLOAT) continue;
    // Copied, because the bytes need not be aligned.
    weights[name] = { data: new Float32Array(new Uint8Array(rawData).buffer), shape: dims ?? [] };
  }
  return weights;
}

/** A model that computes `outputs`, taking the tensors named in `given` as inputs instead of computing them. */
export function cutModel(file: ModelFile, outputs: string[], given: string[] = []): Uint8Array {
  const graphs = file.jacobian ? [file.graph, file.jacobian] : [file.graph];
  const needed = new Set(outputs);
  const nodes: NodeProto[] = [];
  for (const node of graphs.flatMap((graph) => graph.node ?? []).reverse()) {
    if (!node.output?.some((name) => needed.has(name) && !given.includes(name))) continue;
    nodes.push(node);
    for (const input of node.input ?? []) needed.add(input);
  }
  const isNeeded = ({ name }: { name?: string }): boolean => needed.has(name ?? '');
  const port = (name: string): ValueInfoProto => ({
    name,
    type: { tensorType: { elemType: onnx.TensorProto.DataType.FLOAT } },
  });
  return onnx.ModelProto.encode({
    irVersion: file.model.irVersion,
    opsetImport: file.model.opsetImport,
    graph: {
      name: file.graph.name,
      input: [...graphs.flatMap((graph) => graph.input ?? []), ...given.map(port)].filter(isNeeded),
      output: outputs.map(port),
      node: nodes.reverse(),
      initializer: graphs.flatMap((graph) => graph.initializer ?? []).filter(isNeeded),
    },
  }).finish();
}

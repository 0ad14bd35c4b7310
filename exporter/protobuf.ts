/** Writes a graph as ONNX protobuf. */
import { type AttributeProto, type GraphProto, onnx, type ValueInfoProto } from '../runtime/model/onnx.ts';
import { VERSION } from '../runtime/version.ts';
import type { Attributes, Constant, Dtype, Graph, Port } from './graph.ts';

export const OPSET = 18;
export const IR_VERSION = 8;
const { AttributeType } = onnx.AttributeProto;

/** ONNX's TensorProto.DataType */
export const typeCodes: Record<Dtype, number> = { float32: 1, int8: 3, int16: 5, int32: 6, int64: 7, bool: 9 };

function rawData({ dtype, data }: Constant): Uint8Array {
  if (dtype === 'bool') return Uint8Array.from(data);
  if (dtype === 'int64') return new Uint8Array(BigInt64Array.from(Array.from(data, BigInt)).buffer);
  const arrays = { float32: Float32Array, int8: Int8Array, int16: Int16Array, int32: Int32Array };
  return new Uint8Array(new arrays[dtype](data).buffer);
}

function attribute([name, value]: [string, Attributes[string]]): AttributeProto {
  if (typeof value === 'number') return { name, type: AttributeType.INT, i: value };
  if (typeof value === 'string') return { name, type: AttributeType.STRING, s: new TextEncoder().encode(value) };
  if (Array.isArray(value)) return { name, type: AttributeType.INTS, ints: value };
  return { name, type: AttributeType.FLOAT, f: value.float };
}

export function valueInfo({ name, shape }: Port): ValueInfoProto {
  const dim = shape.map((size) => (typeof size === 'string' ? { dimParam: size } : { dimValue: size }));
  return { name, type: { tensorType: { elemType: typeCodes.float32, shape: { dim } } } };
}

export function graphProto(graph: Graph, name: string): GraphProto {
  return {
    name,
    input: graph.inputs.map(valueInfo),
    output: graph.outputs.map(valueInfo),
    node: graph.nodes.map((node) => ({
      name: node.output,
      opType: node.op,
      input: node.inputs,
      output: [node.output],
      attribute: Object.entries(node.attributes).map(attribute),
    })),
    initializer: [...graph.constants].map(([constantName, constant]) => ({
      name: constantName,
      dataType: typeCodes[constant.dtype],
      dims: constant.shape,
      rawData: rawData(constant),
    })),
  };
}

export interface Labels {
  name?: string;
  /** Markdown, shown by graph viewers. */
  description?: string;
  metadata?: Record<string, string>;
}

export function encodeModel(graph: Graph, { name = 'traced', description, metadata = {} }: Labels = {}): Uint8Array {
  return onnx.ModelProto.encode({
    irVersion: IR_VERSION,
    opsetImport: [{ domain: '', version: OPSET }],
    producerName: 'fieldcast',
    producerVersion: VERSION,
    docString: description,
    graph: graphProto(graph, name),
    metadataProps: Object.entries(metadata).map(([key, value]) => ({ key, value })),
  }).finish();
}

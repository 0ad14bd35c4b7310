/** The messages of onnx.proto, with the fields that fieldcast reads or writes. */
import { codec, type Message } from './messages.ts';

const entry = { key: [1, 'string'], value: [2, 'string'] } as const;
const operatorSet = { domain: [1, 'string'], version: [2, 'int64'] } as const;
const dimension = { dimValue: [1, 'int64'], dimParam: [2, 'string'] } as const;
const tensorType = { elemType: [1, 'int32'], shape: [2, { dim: [1, dimension, 'repeated'] }] } as const;
const valueInfo = { name: [1, 'string'], type: [2, { tensorType: [1, tensorType] }] } as const;

const tensor = {
  dims: [1, 'int64', 'repeated'],
  dataType: [2, 'int32'],
  name: [8, 'string'],
  rawData: [9, 'bytes'],
  externalData: [13, entry, 'repeated'],
} as const;

const attribute = {
  name: [1, 'string'],
  f: [2, 'float'],
  i: [3, 'int64'],
  s: [4, 'bytes'],
  ints: [8, 'int64', 'repeated'],
  type: [20, 'int32'],
} as const;

const node = {
  input: [1, 'string', 'repeated'],
  output: [2, 'string', 'repeated'],
  name: [3, 'string'],
  opType: [4, 'string'],
  attribute: [5, attribute, 'repeated'],
  domain: [7, 'string'],
} as const;

const graph = {
  node: [1, node, 'repeated'],
  name: [2, 'string'],
  initializer: [5, tensor, 'repeated'],
  input: [11, valueInfo, 'repeated'],
  output: [12, valueInfo, 'repeated'],
} as const;

const model = {
  irVersion: [1, 'int64'],
  producerName: [2, 'string'],
  producerVersion: [3, 'string'],
  docString: [6, 'string'],
  graph: [7, graph],
  opsetImport: [8, operatorSet, 'repeated'],
  metadataProps: [14, entry, 'repeated'],
} as const;

export type AttributeProto = Message<typeof attribute>;
export type ValueInfoProto = Message<typeof valueInfo>;
export type NodeProto = Message<typeof node>;
export type GraphProto = Message<typeof graph>;
export type ModelProto = Message<typeof model>;

export const onnx = {
  ModelProto: codec(model),
  GraphProto: codec(graph),
  AttributeProto: { AttributeType: { FLOAT: 1, INT: 2, STRING: 3, INTS: 7 } },
  TensorProto: { DataType: { FLOAT: 1, UINT8: 2 } },
};

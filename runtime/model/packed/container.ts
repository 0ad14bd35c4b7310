/** A packed volume as an ONNX model. Its one operator exists nowhere, so that no other program gives wrong values. */
import type { GraphProto } from '../onnx.ts';

/** Readers of format 1 refuse it, and say to upgrade. */
export const PACKED_FORMAT = 2;
export const PACKED_DOMAIN = 'fieldcast';
/** onnxruntime prints the name of an operator that it lacks, so the name is the remedy. */
export const PACKED_OPERATOR = 'PackedVolume_needs_fieldcast_export_unpack';
export const PACKED_TENSOR = 'packed';

export function packedBytes(graph: GraphProto): Uint8Array | undefined {
  if (!graph.node?.some(({ domain }) => domain === PACKED_DOMAIN)) return undefined;
  return graph.initializer?.find(({ name }) => name === PACKED_TENSOR)?.rawData ?? new Uint8Array(0);
}

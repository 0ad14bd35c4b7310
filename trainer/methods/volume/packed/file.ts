/** A packed volume's .onnx file, and the ordinary field that has the same values. */
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../../../exporter/field.ts';
import { IR_VERSION, OPSET, valueInfo } from '../../../../exporter/protobuf.ts';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { Field } from '../../../../runtime/model/field.ts';
import { keys, onnx, readFieldFile } from '../../../../runtime/model/file.ts';
import {
  PACKED_DOMAIN,
  PACKED_FORMAT,
  PACKED_OPERATOR,
  PACKED_TENSOR,
} from '../../../../runtime/model/packed/container.ts';
import { encodePayload, type Payload } from '../../../../runtime/model/packed/payload.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { unpackingWorkers } from '../../../../runtime/node/unpack-workers.ts';
import { render } from '../../../../runtime/render/render.ts';
import { sampleGrid } from '../../../core/layers.ts';

/** `sampleGrid` computes its indices in float32. */
const MOST_UNPACKED = 2 ** 24;

export function exportPacked(card: Omit<ModelCard, 'format'>, payload: Payload): Uint8Array {
  const rawData = encodePayload(payload);
  return onnx.ModelProto.encode({
    irVersion: IR_VERSION,
    opsetImport: [
      { domain: '', version: OPSET },
      { domain: PACKED_DOMAIN, version: 1 },
    ],
    graph: {
      name: card.kind,
      input: [valueInfo({ name: 'coords', shape: ['N', 3] })],
      output: [valueInfo({ name: 'value', shape: [1, 'N', 1] })],
      node: [{ domain: PACKED_DOMAIN, opType: PACKED_OPERATOR, input: ['coords', PACKED_TENSOR], output: ['value'] }],
      initializer: [
        { name: PACKED_TENSOR, dataType: onnx.TensorProto.DataType.UINT8, dims: [rawData.length], rawData },
      ],
    },
    metadataProps: [{ key: keys.card, value: JSON.stringify({ format: PACKED_FORMAT, ...card }) }],
  }).finish();
}

/** A field of standard operators, which holds every voxel as float32. Voxels without data stay metadata. */
export async function unpackVolume(bytes: Uint8Array, name = 'The model'): Promise<Uint8Array> {
  const file = readFieldFile(bytes, name);
  const { packed } = file;
  const { format: _, ...card } = file.card;
  const { grid } = card;
  if (!packed) throw new InputError(`${name} is not packed, and runs in any onnxruntime as it is: drop \`unpack\`.`);
  if (product(grid) > MOST_UNPACKED) {
    throw new InputError(
      `${name} has ${product(grid)} voxels, over the ${MOST_UNPACKED} of an unpacked field: ` +
        'render it to .nrrd or .npy.',
    );
  }
  const field = new Field({ ...file, corrections: undefined }, await nodeBackend({ device: 'cpu' }));
  field.workers = unpackingWorkers(field, packed);
  const { data } = await render(field).finally(() => field.close());
  const { mask } = packed.payload;
  return exportField({
    card: { ...card, recipe: { ...card.recipe, variant: 'unpacked' } },
    weights: { voxels: { data, shape: [data.length, 1] } },
    metadata: mask ? { [keys.corrections]: mask } : {},
    forward: ({ voxels }, coords) => ({ value: tf.expandDims(sampleGrid(voxels, grid, coords, { snap: true }), 0) }),
  });
}

/** A user's own optical-flow network, such as an export of PWC-Net or RAFT, in place of the classical alignment. */

import type { FloatArray } from '../../formats/array.ts';
import { InputError, messageOf } from '../../formats/errors.ts';
import { pyTorchFormat } from '../../formats/sniff.ts';
import { mixChannels } from '../../numerics/image/colour.ts';
import { deinterleave, interleave, itemOf, mapPlanes, stackOf } from '../../numerics/image/planes.ts';
import { resize } from '../../numerics/image/resize.ts';
import type { Backend } from '../model/backend.ts';
import { onnx } from '../model/file.ts';
import type { FlowEstimator } from './views.ts';

const MULTIPLE = 64;
const SIGNATURE = 'two inputs [1, 3, H, W] or one [1, 6, H, W], and an output [1, 2, h, w]';

/** By the number of channels: grey is repeated, and packed RAW becomes (R, mean G, B). */
const TO_RGB: Record<number, number[][] | undefined> = {
  1: [[1], [1], [1]],
  4: [
    [1, 0, 0, 0],
    [0, 0.5, 0.5, 0],
    [0, 0, 0, 1],
  ],
};

/** A frame [C, H, W] as [3, h, w]. */
function asInput(frame: FloatArray, size: number[]): FloatArray {
  const image = interleave(frame);
  const matrix = TO_RGB[image.channels];
  return deinterleave(resize(matrix ? mixChannels(image, matrix) : image, size, 'bilinear'));
}

function readInputs(bytes: Uint8Array, name: string): { name: string; size: number[] }[] {
  if (pyTorchFormat(bytes)) throw new InputError(`${name} is a PyTorch checkpoint: export the flow network to ONNX.`);
  try {
    const { graph } = onnx.ModelProto.decode(bytes);
    const stored = new Set(graph?.initializer?.map((tensor) => tensor.name));
    return (graph?.input ?? [])
      .filter((port) => !stored.has(port.name))
      .map((port) => ({
        name: port.name ?? '',
        size: [3, 2].map((axis) => Number(port.type?.tensorType?.shape?.dim?.[axis]?.dimValue ?? 0)),
      }));
  } catch {
    throw new InputError(`${name} is not an ONNX model, or is damaged: give a flow network with ${SIGNATURE}.`);
  }
}

/**
 * The network is given the frame and then the reference, from 0 to 1, at its own fixed size or the next multiple of 64.
 * Its last output is the flow from the first to the second, in pixels of that size.
 */
export async function openFlowModel(
  bytes: Uint8Array,
  backend: Backend,
  name: string,
): Promise<{ flow: FlowEstimator; release(): Promise<void> }> {
  const ports = readInputs(bytes, name);
  const refuse = (cause: string): InputError =>
    new InputError(`${name} ${cause}: give a flow network with ${SIGNATURE}.`);
  if (ports.length !== 1 && ports.length !== 2) throw refuse(`has ${ports.length} inputs`);
  const failed = (error: unknown): never => {
    throw refuse(`does not run (${messageOf(error).trim().split('\n')[0]})`);
  };
  const session = await backend.open(bytes).catch(failed);
  const flow: FlowEstimator = async (reference, frame) => {
    const own = [frame.shape[2], frame.shape[1]];
    const size = own.map((side, axis) => ports[0].size[axis] || MULTIPLE * Math.ceil(side / MULTIPLE));
    const pair = stackOf([asInput(frame, size), asInput(reference, size)]);
    const shape = [1, 6 / ports.length, size[1], size[0]];
    const feeds = Object.fromEntries(
      ports.map(({ name }, i) => [name, { data: (ports.length === 1 ? pair : itemOf(pair, i)).data, shape }]),
    );
    const output = Object.values(await session.run(feeds).catch(failed)).at(-1);
    if (output?.shape.length !== 4 || output.shape[1] !== 2) throw refuse(`gives the shape [${output?.shape}]`);
    if (!output.data.every(Number.isFinite)) throw refuse('gives NaN or infinity');
    return mapPlanes(itemOf(output, 0), (plane, axis) => {
      const resized = resize(plane, own, 'bilinear');
      return { ...resized, data: resized.data.map((value) => (value * own[axis]) / size[axis]) };
    });
  };
  return { flow, release: () => session.release() };
}

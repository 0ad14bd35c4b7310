/** A user's own optical-flow network, such as an export of PWC-Net or RAFT, in place of the classical alignment. */

import type { FloatArray } from '../../formats/array.ts';
import { InputError, messageOf } from '../../formats/errors.ts';
import { itemOf, stackOf } from '../../numerics/image/planes.ts';
import { resize } from '../../numerics/image/resize.ts';
import type { Arrays, Backend } from '../model/backend.ts';
import { onnx } from '../model/file.ts';
import type { FlowEstimator } from './restore.ts';

const MULTIPLE = 64;
const SIGNATURE = 'two inputs [1, 3, H, W] or one [1, 6, H, W], and an output [1, 2, h, w]';

function resized({ data, shape: [height, width] }: FloatArray, size: number[]): FloatArray {
  return {
    data: resize({ data, size: [width, height], channels: 1 }, size, 'bilinear').data,
    shape: size.toReversed(),
  };
}

/** Grey is repeated, and packed RAW becomes (R, mean G, B). */
function threePlanes(frame: FloatArray): FloatArray[] {
  const planes = Array.from({ length: frame.shape[0] }, (_, c) => itemOf(frame, c));
  if (planes.length < 4) return [0, 1, 2].map((c) => planes[c % planes.length]);
  const green = planes[1].data.map((value, i) => (value + planes[2].data[i]) / 2);
  return [planes[0], { ...planes[1], data: green }, planes[3]];
}

function inputsOf(bytes: Uint8Array, name: string): { name: string; size: number[] }[] {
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
  const ports = inputsOf(bytes, name);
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
    const pair = [frame, reference].map((image) => threePlanes(image).map((plane) => resized(plane, size)));
    const feeds: Arrays = {};
    for (const [i, planes] of (ports.length === 1 ? [pair.flat()] : pair).entries())
      feeds[ports[i].name] = stackOf([stackOf(planes)]);
    const output = Object.values(await session.run(feeds).catch(failed)).at(-1);
    if (output?.shape.length !== 4 || output.shape[1] !== 2) throw refuse(`gives the shape [${output?.shape}]`);
    if (!output.data.every(Number.isFinite)) throw refuse('gives NaN or infinity');
    const planes = [0, 1].map((axis) => {
      const { data, shape } = resized(itemOf(itemOf(output, 0), axis), own);
      return { data: data.map((value) => (value * own[axis]) / size[axis]), shape };
    });
    return stackOf(planes);
  };
  return { flow, release: () => session.release() };
}

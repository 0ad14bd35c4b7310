/** The traced step on one of onnxruntime's GPU providers: the whole batch and the update, in one graph. */

import * as tf from '@tensorflow/tfjs-core';
import type { InferenceSession, Tensor } from 'onnxruntime-common';
import { encodeModel } from '../../exporter/protobuf.ts';
import { type Traceable, trace } from '../../exporter/trace.ts';
import { type Arrays, cannotRun, type Onnxruntime, sessionOptions } from '../../runtime/model/backend.ts';
import { type Device, nodeBackend } from '../../runtime/node/backend.ts';
import { type AdamState, adamUpdate } from '../core/optimiser.ts';
import type { Problem } from '../core/problem.ts';
import { mapValues, underPrefix, withPrefix } from '../core/weights.ts';
import { BATCH, type Engine, lossAndGradient, NEXT, type Stepper } from './engine.ts';

type StateShapes = Record<keyof AdamState<Tensor>, number[]>;

function stepGraph(problem: Problem, state: StateShapes, example: Arrays): Traceable {
  return {
    inputs: {
      ...state,
      rates: [3],
      ...withPrefix(
        BATCH,
        mapValues(example, ({ shape }) => shape),
      ),
    },
    weights: problem.frozen,
    run(inputs, frozen) {
      const { weights, first, second, rates } = inputs;
      const { loss, gradient } = lossAndGradient(problem, weights, frozen, underPrefix(BATCH, inputs));
      const next = adamUpdate(problem.optimiser, { weights, first, second }, gradient, rates);
      return { loss: tf.reshape(loss, [1]), ...withPrefix(NEXT, next) };
    },
  };
}

async function startStepper(
  ort: Onnxruntime,
  device: Device,
  problem: Problem,
  initial: AdamState<Float32Array>,
  example: Arrays,
): Promise<Stepper> {
  const fail = (error: unknown): never => {
    throw cannotRun('The training step', device, error);
  };
  const open = (graph: Traceable, more: InferenceSession.SessionOptions = {}): Promise<InferenceSession> =>
    ort.InferenceSession.create(encodeModel(trace(graph)), { ...sessionOptions(device), ...more }).catch(fail);
  const vector = (data: Float32Array): Tensor => new ort.Tensor('float32', data.slice(), [data.length]);
  const { length } = initial.weights;
  const shapes = { weights: [length], first: [length], second: [length] };
  // The binding can leave outputs on the device for WebGPU alone.
  const preferredOutputLocation = withPrefix(
    NEXT,
    mapValues(shapes, () => 'gpu-buffer' as const),
  );
  const staysThere = device === 'webgpu';
  const session = await open(stepGraph(problem, shapes, example), staysThere ? { preferredOutputLocation } : {});
  // Such a tensor's own getData() aborts the process, so a second graph copies it back.
  const reader = staysThere ? await open({ inputs: shapes, run: (inputs) => withPrefix(NEXT, inputs) }) : undefined;
  let state: Record<string, Tensor> = mapValues({ ...initial }, vector);
  const dispose = (): void => {
    for (const tensor of Object.values(state)) tensor.dispose();
  };
  return {
    async step(batch, rates) {
      const tensors = mapValues(batch, ({ data, shape }) => new ort.Tensor('float32', data, shape));
      const outputs = await session.run({ ...state, ...withPrefix(BATCH, tensors), rates: vector(rates) }).catch(fail);
      dispose();
      state = underPrefix(NEXT, outputs);
      return Number(outputs.loss.data[0]);
    },
    async state() {
      const read = reader ? underPrefix(NEXT, await reader.run(state).catch(fail)) : state;
      const { weights, first, second } = mapValues(read, ({ data }) => (data as Float32Array).slice());
      return { weights, first, second };
    },
    setWeights(data) {
      state.weights.dispose();
      state.weights = vector(data);
    },
    async release() {
      dispose();
      await reader?.release();
      await session.release();
    },
  };
}

export async function onnxGpuEngine(device: Device): Promise<Engine> {
  // This proves the device, or says why it does not work.
  await nodeBackend({ device });
  const native = await import('onnxruntime-node');
  return {
    name: 'onnx',
    device,
    prepare: (problem, initial, example) => startStepper(native.default ?? native, device, problem, initial, example),
    close: async () => {},
  };
}

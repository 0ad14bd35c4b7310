/** Writes a field as one self-describing file: the main graph, its card, and the extras that our runtime uses. */
import * as tf from '@tensorflow/tfjs-core';
import type { Arrays } from '../runtime/model/backend.ts';
import { CARD_FORMAT, checkCard, type ModelCard } from '../runtime/model/card.ts';
import { keys, onnx } from '../runtime/model/file.ts';
import { type Dimension, dependants, type Graph, prune } from './graph.ts';
import { encodeModel, graphProto } from './protobuf.ts';
import { type Quantised, shortenNames, storeQuantised } from './quantise.ts';
import { named } from './recorder.ts';
import { type Tensors, trace } from './trace.ts';

/** The card, weights and equations from which `exportField` writes a model. */
export interface FieldDefinition {
  card: Omit<ModelCard, 'format'>;
  weights: Arrays;
  /** Integers to store in place of these weights. The graph's inner names are then cut short too. */
  quantised?: Record<string, Quantised>;
  /** Further entries of the file's metadata. */
  metadata?: Record<string, string>;
  /**
   * coords [N, D] and params [B, P], in the user's units, to value [B, N, C] and perhaps std [B, N, C].
   * A field without settings is given params of shape [1, 0].
   */
  forward(weights: Tensors, coords: tf.Tensor, params: tf.Tensor): { value: tf.Tensor; std?: tf.Tensor };
}

/**
 * The derivative of `f` at `x` along `tangent`. tfjs has only reverse mode, but the reverse pass is linear in its
 * seed, so reversing it once more gives forward mode; pruning then drops the first reverse pass.
 */
function directionalDerivative(f: (x: tf.Tensor) => tf.Tensor, x: tf.Tensor, tangent: tf.Tensor): tf.Tensor {
  return tf.grad((seed) => tf.grad(f)(x, seed))(tf.sin(f(x)), tangent);
}

/** The last float tensors on the way to the outputs that depend on `coords` alone: worth keeping between calls. */
function positionTensors(graph: Graph): string[] {
  const [fromCoords, fromParams] = [dependants(graph, 'coords'), dependants(graph, 'params')];
  const reached = new Set(graph.outputs.map(({ name }) => name));
  const found: string[] = [];
  for (const { output, inputs, dtype } of graph.nodes.toReversed()) {
    if (!reached.has(output)) continue;
    if (dtype === 'float32' && fromCoords.has(output) && !fromParams.has(output)) found.push(output);
    else for (const input of inputs) reached.add(input);
  }
  return found;
}

/** What `whole` adds to `main`, as a base64 GraphProto that refers to main's weights and nodes by name. */
function extension(whole: Graph, main: Graph): string {
  const inMain = new Set([...main.nodes.map(({ output }) => output), ...main.constants.keys()]);
  const added: Graph = {
    inputs: whole.inputs.filter((port) => !main.inputs.includes(port)),
    outputs: whole.outputs.filter(({ name }) => !inMain.has(name)),
    nodes: whole.nodes.filter(({ output }) => !inMain.has(output)),
    constants: new Map([...whole.constants].filter(([name]) => !inMain.has(name))),
  };
  return Buffer.from(onnx.GraphProto.encode(graphProto(added, 'jacobian')).finish()).toString('base64');
}

function describe(card: ModelCard): string {
  return [
    `A fieldcast ${card.kind} on a ${card.grid.join(' x ')} grid.`,
    '`coords` [N, D]: (x, y, z), x the column. The data spans [-1, 1]; sample i of n lies at (2i + 1)/n - 1.',
    ...(card.params.length > 0 ? ['`params` [B, P]: the settings, in the order and units that the card lists.'] : []),
    '`value` [B, N, C]: in the units of the data. The card is JSON under the metadata key `fieldcast`.',
  ].join('\n\n');
}

/**
 * Traces `forward` and returns the bytes of a `.onnx` file that every fieldcast command accepts.
 *
 * @example
 * const bytes = exportField({
 *   card: { kind: 'ramp', grid: [64, 64], channels: 1, range: [-1, 1], quality: {}, recipe: {},
 *           params: ['a', 'b'].map((name) => ({ name, unit: '', min: -1, max: 1, default: 0 })) },
 *   weights: {},
 *   forward: (_, coords, params) => ({ value: tf.expandDims(tf.matMul(params, coords, false, true), 2) }),
 * });
 */
export function exportField(definition: FieldDefinition): Uint8Array {
  const { card: given, weights, quantised, metadata: extra, forward } = definition;
  const card = checkCard({ format: CARD_FORMAT, ...given }, 'The model');
  const count = card.params.length;
  if (quantised && count > 0) throw new TypeError('Only a field without params can be quantised.');
  const settings: Record<string, Dimension[]> = count > 0 ? { params: ['B', count], tangent: ['B', count] } : {};
  const whole = trace({
    inputs: { coords: ['N', card.grid.length], ...settings },
    weights,
    run: ({ coords, params = tf.zeros([1, 0]), tangent }, tensors): Tensors => {
      const { value, std } = forward(tensors, coords, params);
      const expected = [params.shape[0], coords.shape[0], card.channels];
      if (!tf.util.arraysEqual(value.shape, expected)) {
        throw new TypeError(`forward must return value [B, N, C] = [${expected}], but gave [${value.shape}].`);
      }
      const outputs: Tensors = std ? { value, std } : { value };
      if (count === 0) return outputs;
      const valueAt = (point: tf.Tensor): tf.Tensor => forward(tensors, coords, point).value;
      return { ...outputs, derivative: named('jacobian', () => directionalDerivative(valueAt, params, tangent)) };
    },
  });
  const main = { ...prune(whole, ['value', 'std']), inputs: whole.inputs.filter(({ name }) => name !== 'tangent') };
  const metadata: Record<string, string> = { ...extra, [keys.card]: JSON.stringify(card) };
  if (count > 0) {
    metadata[keys.jacobian] = extension(whole, main);
    metadata[keys.positionTensors] = JSON.stringify(positionTensors(main));
  }
  const stored = quantised ? shortenNames(storeQuantised(main, quantised)) : main;
  return encodeModel(stored, { name: card.kind, description: describe(card), metadata });
}

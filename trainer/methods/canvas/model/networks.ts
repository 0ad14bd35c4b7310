/**
 * The five networks of Neural Canvas, each written once against `Layers`, which either draws weights or uses them.
 * Every tensor is [B, N, features], with 1 for B if it depends on position alone and 1 for N if on the latent alone.
 *
 * Departures: `conv` takes the shared latent, not noise for each pixel; `conv`, `simple` and `siren` work in 3D too.
 */
import * as tf from '@tensorflow/tfjs-core';
import { Random } from '../../../../numerics/random.ts';
import { fourierBands } from '../../../core/fourier.ts';
import { total } from '../../../core/layers.ts';
import { type ActivationName, activations, drawable } from './activations.ts';
import type { Design } from './design.ts';
import { predecessors } from './small-world.ts';

export interface DenseOptions {
  /** Where the layer stands, which decides how its weights are drawn. Default `hidden`. */
  role?: 'position' | 'latent' | 'hidden' | 'output';
  /** Default true. */
  bias?: boolean;
  /** The inputs of the whole layer, if this is one part of it. */
  fanIn?: number;
  /** A fixed factor on the result. */
  omega?: number;
  /** The activation that follows. */
  before?: Slot;
}

export interface Layers {
  dense(name: string, x: tf.Tensor, outputs: number, options?: DenseOptions): tf.Tensor;
  /** One trainable number, which starts between `low` and `high`. */
  scalar(name: string, low: number, high: number): tf.Tensor;
}

export interface Architecture {
  design: Design;
  isFitted: boolean;
}

interface Context extends Architecture {
  layers: Layers;
  /** The original's x, y (and z), of which x is the slowest axis; each [1, N, 1], or [1, N, 2F] if encoded. */
  axes: tf.Tensor[];
  radius: tf.Tensor;
  /** [B, 1, P], not yet scaled. */
  latent?: tf.Tensor;
}

/** `scale` multiplies by a trainable number. */
type Slot = ActivationName | 'scale';

/** The activations of the start that `mlp`, `ws` and `simple` share. */
interface Stem {
  axes: Slot[];
  radius: Slot;
  latent: Slot;
  sum: Slot;
}

const SIREN_LAYERS = 5;
const SIREN_OMEGA = 30;

function drawActivation({ seed }: Design, name: string): ActivationName {
  return drawable[new Random(seed, 'activation', name).integer(drawable.length)];
}

/** The activation in the slot called `name`, which is `fixed` unless the design says otherwise. */
function slotOf(design: Design, name: string, fixed: Slot): Slot {
  if (design.activations === 'fixed') return fixed;
  return design.activations === 'random' ? drawActivation(design, name) : design.activations;
}

function activate({ design, layers }: Context, name: string, fixed: Slot, x: tf.Tensor): tf.Tensor {
  const slot = slotOf(design, name, fixed);
  return slot === 'scale' ? tf.mul(x, layers.scalar(`${name}_scale`, 1, 10)) : activations[slot](x);
}

/** A dense layer to the network's width, and its activation. */
function layer(context: Context, name: string, fixed: Slot, x: tf.Tensor, options?: DenseOptions): tf.Tensor {
  const { design, layers } = context;
  const linear = layers.dense(name, x, design.width, { ...options, before: slotOf(design, name, fixed) });
  return activate(context, name, fixed, linear);
}

function stem(context: Context, slots: Stem): tf.Tensor {
  const { design, axes, radius, latent } = context;
  const position: DenseOptions = { role: 'position', bias: false };
  const terms = axes.map((axis, i) => layer(context, 'xyz'[i], slots.axes[i], axis, position));
  terms.push(layer(context, 'radius', slots.radius, radius, position));
  if (latent) terms.push(layer(context, 'latent', slots.latent, tf.mul(latent, design.scale), { role: 'latent' }));
  return activate(context, 'sum', slots.sum, total(terms));
}

function hidden(context: Context, slots: Slot[], input: tf.Tensor): tf.Tensor {
  return slots.reduce((x, slot, i) => layer(context, `hidden_${i}`, slot, x), input);
}

function output({ design, layers }: Context, x: tf.Tensor): tf.Tensor {
  return layers.dense('output', x, design.channels, { role: 'output' });
}

function mlp(context: Context): tf.Tensor {
  if (context.axes.length === 2) {
    const start = stem(context, { axes: ['scale', 'softplus'], radius: 'tanh', latent: 'sin', sum: 'gelu' });
    return output(context, hidden(context, ['softplus', 'tanh', 'sin'], start));
  }
  const start = stem(context, { axes: ['tanhshrink', 'tanh', 'sin'], radius: 'elu', latent: 'rrelu', sum: 'elu' });
  return output(context, hidden(context, ['silu', 'sin', 'scale'], start));
}

function conv(context: Context): tf.Tensor {
  const { design, layers, axes, radius, latent } = context;
  // One layer on [position, latent], in two parts so that the latent is not copied to every point.
  const position = tf.concat([...axes, radius], 2);
  const fanIn = Number(position.shape[2]) + design.latentSize;
  const terms = [layers.dense('position', position, design.width, { role: 'position', fanIn })];
  if (latent) terms.push(layers.dense('latent', latent, design.width, { role: 'latent', fanIn, bias: false }));
  const start = activate(context, 'sum', 'tanh', total(terms));
  return output(context, hidden(context, ['elu', 'softplus', 'tanh', 'sin', 'tanh', 'elu', 'softplus'], start));
}

/** The sum of the graph's last nodes. Only nodes that lead there are built, so every weight is used. */
function randomGraph({ design, layers, isFitted }: Context, input: tf.Tensor): tf.Tensor {
  const feeds = predecessors(design.nodes, new Random(design.seed, 'graph'));
  // Sums grow from node to node, which a fit does not recover from.
  const merge = (nodes: number[]): tf.Tensor => tf.div(total(nodes.map(valueAt)), isFitted ? nodes.length : 1);
  const built = new Map<number, tf.Tensor>();
  const build = (node: number): tf.Tensor => {
    const name = `node_${node}`;
    const sources = design.wiring === 'first' ? feeds[node].slice(0, 1) : feeds[node];
    const x = node === 0 ? input : merge(sources);
    const kind = new Random(design.seed, name).integer(4);
    if (kind === 0) return tf.mul(x, layers.scalar(`${name}_factor`, -1, 1));
    if (kind === 1) return tf.add(x, layers.scalar(`${name}_offset`, -0.5, 0.5));
    const before = drawActivation(design, name);
    return activations[before](layers.dense(name, x, design.width, { before }));
  };
  const valueAt = (node: number): tf.Tensor => {
    const value = built.get(node) ?? build(node);
    built.set(node, value);
    return value;
  };
  const feeding = new Set(feeds.flat());
  return merge([...feeds.keys()].filter((node) => !feeding.has(node)));
}

function ws(context: Context): tf.Tensor {
  const isFlat = context.axes.length === 2;
  const start = isFlat
    ? stem(context, { axes: ['tanh', 'softplus'], radius: 'elu', latent: 'tanh', sum: 'gauss' })
    : stem(context, { axes: ['gauss', 'tanh', 'elu'], radius: 'softplus', latent: 'silu', sum: 'sin' });
  const colours = output(context, randomGraph(context, hidden(context, [isFlat ? 'sin' : 'gelu'], start)));
  // The activations that follow may be one-signed, which would put colours out of a fit's or a palette's reach.
  if (context.isFitted || context.design.init === 'balanced') return colours;
  const scaled = activate(context, 'graph', 'scale', activations[drawActivation(context.design, 'output')](colours));
  return isFlat ? activate(context, 'last', 'tanh', scaled) : scaled;
}

function simple(given: Context): tf.Tensor {
  const context: Context = { ...given, design: { ...given.design, activations: 'fixed' } };
  let x = stem(context, { axes: ['none', 'none', 'none'], radius: 'none', latent: 'none', sum: 'tanh' });
  for (const name of ['elu', 'softplus', 'tanh'] as const) {
    x = activations[name](context.layers.dense('shared', x, context.design.width));
  }
  return tf.add(tf.mul(tf.sin(output(context, x)), 0.5), 0.5);
}

/** A sine network whose layers the latent modulates (Mehta et al., 2021). */
function siren(context: Context): tf.Tensor {
  const { design, layers, axes, latent } = context;
  // A fit's scale is set for its coordinates. On the latent it would make the modulations swing wildly.
  const code = latent && tf.mul(latent, context.isFitted ? 0.1 : design.scale);
  let x = tf.concat(axes, 2);
  let modulation: tf.Tensor | undefined;
  for (let i = 0; i < SIREN_LAYERS; i++) {
    const options: DenseOptions = i === 0 ? { role: 'position', omega: SIREN_OMEGA } : {};
    x = layer(context, `hidden_${i}`, 'sin', x, options);
    if (!code) continue;
    const seen = modulation ? tf.concat([modulation, code], 2) : code;
    modulation = activations.elu(layers.dense(`modulator_${i}`, seen, design.width, { role: 'latent' }));
    x = tf.mul(x, modulation);
  }
  return output(context, x);
}

const networks = { mlp, conv, ws, simple, siren };

/** The values that a network's last activation allows, or [-1, 1] if it has none. */
export function outputSpan({ network, finalActivation }: Design): [number, number] {
  return network === 'simple' || finalActivation === 'sigmoid' ? [0, 1] : [-1, 1];
}

/** The original's pictures all turn about their middle. A `balanced` one turns about a point that its seed picks. */
export function originOf({ init, weightSeed }: Design, axes: number): number[] {
  const random = new Random(weightSeed, 'origin');
  return Array.from({ length: axes }, () => (init === 'balanced' ? random.uniform(-0.6, 0.6) : 0));
}

/** coords [N, D], x first, and latent [B, P] to [B, N, C]. */
export function runNetwork(
  architecture: Architecture,
  layers: Layers,
  coords: tf.Tensor,
  latent: tf.Tensor,
): tf.Tensor {
  const { network, scale, fourier, latentSize, finalActivation } = architecture.design;
  const count = Number(coords.shape[1]);
  const position = tf.mul(tf.sub(coords, originOf(architecture.design, count)), scale);
  const columns = tf.split(tf.expandDims(position, 0), count, 2).reverse();
  const encode = (u: tf.Tensor): tf.Tensor => (fourier > 0 ? fourierBands(u, fourier) : u);
  const result = networks[network]({
    ...architecture,
    layers,
    axes: columns.map(encode),
    radius: encode(tf.sqrt(total(columns.map((u) => tf.square(u))))),
    latent: latentSize > 0 ? tf.expandDims(latent, 1) : undefined,
  });
  return network === 'simple' ? result : activations[finalActivation](result);
}

/**
 * What the grid takes to be a likely scene where the frames do not settle it: one whose bands change together, at few
 * edges, and little along them. This is total variation over decorrelated colours, steered by an earlier estimate.
 */
import * as tf from '@tensorflow/tfjs-core';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { Image } from '../../../../formats/image.ts';
import { gaussianBlur } from '../../../../numerics/image/filters.ts';
import { quantile } from '../../../../numerics/metrics.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';

/** Below this slope the penalty is a square, which keeps gentle gradients from turning into steps. */
const SOFTNESS = 0.05;
/** An edge's direction is averaged over this many pixels of a result at x4. */
const NEIGHBOURHOOD = 1.5;
/** No component is taken to have less than this share of the strongest one's energy. */
const LEAST_ENERGY = 1e-3;

/** Between a pixel's channels and the components that the grid stores, in which edges are about equally strong. */
export interface Palette {
  toColours: number[][];
  fromColours: number[][];
}

export function paletteOf({ data, size: [width], channels }: Image): Palette {
  const covariance = Matrix.eye(channels, channels, 1e-12);
  for (let i = 0; i + width * channels < data.length; i += channels) {
    for (const step of [channels, width * channels]) {
      const change = Array.from({ length: channels }, (_, c) => data[i + step + c] - data[i + c]);
      if (change.some(Number.isNaN)) continue;
      for (let a = 0; a < channels; a++) {
        for (let b = 0; b < channels; b++) covariance.set(a, b, covariance.get(a, b) + change[a] * change[b]);
      }
    }
  }
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const largest = Math.max(...realEigenvalues);
  const spreads = realEigenvalues.map((value) => Math.sqrt(channels * Math.max(LEAST_ENERGY, value / largest)));
  return {
    toColours: eigenvectorMatrix.clone().mulRowVector(spreads).to2DArray(),
    fromColours: eigenvectorMatrix.clone().divRowVector(spreads).transpose().to2DArray(),
  };
}

/** For each cell between four pixels, how much a slope along x, along y and their product cost. Each is [H-1, W-1]. */
export function edgeMetric(image: Image, { fromColours }: Palette, scale: number): Arrays {
  // Ripples finer than a frame's pixel are mostly artefacts, which would otherwise steer the penalty to spare them.
  const { data, size, channels } = gaussianBlur(image, scale / 4);
  const [width, height] = size.map((length) => length - 1);
  const tensor = new Float32Array(3 * width * height);
  const line = size[0] * channels;
  for (let cell = 0; cell < width * height; cell++) {
    const at = (cell + Math.floor(cell / width)) * channels;
    for (const row of fromColours) {
      let dx = 0;
      let dy = 0;
      for (let c = 0, i = at; c < channels; c++, i++) {
        const falling = data[i + line + channels] - data[i];
        const rising = data[i + channels] - data[i + line];
        dx += row[c] * (falling + rising);
        dy += row[c] * (falling - rising);
      }
      tensor[3 * cell] += dx * dx;
      tensor[3 * cell + 1] += dy * dy;
      tensor[3 * cell + 2] += dx * dy;
    }
  }
  const local = gaussianBlur(
    { data: tensor, size: [width, height], channels: 3 },
    NEIGHBOURHOOD * Math.sqrt(scale / 4),
  ).data;
  const usual = quantile(new Float32Array(width * height).map((_, i) => local[3 * i] + local[3 * i + 1])) + 1e-12;
  const [xx, yy, xy] = [0, 1, 2].map(() => arrayOf([height, width], () => 0));
  for (let cell = 0; cell < width * height; cell++) {
    const a = local[3 * cell];
    const b = local[3 * cell + 1];
    const c = local[3 * cell + 2];
    const gap = Math.hypot(a - b, 2 * c) + 1e-20;
    const strong = (a + b + gap) / 2;
    const weak = Math.max(0, a + b - gap) / 2;
    const ratio = Math.sqrt((strong + usual) / (weak + usual));
    // Slopes across the edge weigh 1 / ratio, and slopes along it weigh ratio.
    const mean = (1 / ratio + ratio) / 2;
    const half = (1 / ratio - ratio) / 2;
    xx.data[cell] = mean + (half * (a - b)) / gap;
    yy.data[cell] = mean - (half * (a - b)) / gap;
    xy.data[cell] = (2 * half * 2 * c) / gap;
  }
  return { xx, yy, xy };
}

/** Of `scene` [C, H, W], in the metric of `edgeMetric` if that is among the tensors. */
export function roughness({ scene, xx, yy, xy }: Tensors, smoothness: number): tf.Tensor {
  const [channels, height, width] = scene.shape as number[];
  const corner = (row: number, column: number): tf.Tensor =>
    tf.slice(scene, [0, row, column], [channels, height - 1, width - 1]);
  const p = corner(0, 0);
  const q = corner(0, 1);
  const r = corner(1, 0);
  const s = corner(1, 1);
  const top = tf.sub(q, p);
  const bottom = tf.sub(s, r);
  const dx = tf.add(top, bottom);
  const dy = tf.sub(tf.add(r, s), tf.add(p, q));
  // A chequered pattern has no slope at a cell's centre, and must not come free.
  const twist = tf.sub(top, bottom);
  const dot = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.sum(tf.mul(a, b), 0);
  const [across, down, twisted] = [dx, dy, twist].map((slope) => dot(slope, slope));
  const slopes = xx
    ? tf.add(tf.add(tf.mul(across, xx), tf.mul(down, yy)), tf.mul(dot(dx, dy), xy))
    : tf.add(across, down);
  return tf.mul(tf.sum(tf.sqrt(tf.add(tf.add(slopes, twisted), SOFTNESS ** 2))), smoothness);
}

/**
 * The squared second differences of `scene` [C, H, W]. They cost a pattern with the period of a frame's pixel alike at
 * every scale, and the coarser detail that the frames do settle next to nothing.
 */
export function bending(scene: tf.Tensor, scale: number): tf.Tensor {
  const sums = [1, 2].map((axis) => {
    const size = scene.shape.with(axis, scene.shape[axis] - 2);
    const [before, middle, after] = [0, 1, 2].map((start) => tf.slice(scene, [0, 0, 0].with(axis, start), size));
    const bend = tf.sub(tf.add(before, after), tf.mul(middle, 2));
    return tf.sum(tf.mul(bend, bend));
  });
  return tf.mul(tf.add(sums[0], sums[1]), Math.sin(Math.PI / Math.max(2, scale)) ** -2);
}

/**
 * Revisits differ in ways that go with their shifts, such as the side from which a house is seen. A pattern with the
 * period of a frame's pixel explains those, on held-out frames too, and total variation is too mild to forbid it. So
 * frames of a changing scene also get a penalty on `bending`, in proportion to their mean squared misfit.
 */
export function dampingFor(misfit: number): number {
  return 1.5 * misfit;
}

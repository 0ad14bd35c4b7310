/**
 * BurstSR's truth comes from another camera, so a prediction is moved onto it and matched to its colours before the
 * two are compared (Bhat et al., 2021). The paper finds the flow with PWC-Net, and we with our classical flow.
 */

import { Matrix, solve } from 'ml-matrix';
import type { FloatArray } from '../../../../../formats/array.ts';
import type { Image } from '../../../../../formats/image.ts';
import { estimateFlow } from '../../../../../numerics/image/align/flow.ts';
import { mixChannels } from '../../../../../numerics/image/colour.ts';
import { correlate, gaussianWeights } from '../../../../../numerics/image/filters.ts';
import {
  deinterleave,
  interleave,
  itemOf,
  mapPlanes,
  meanOfPlanes,
  stackOf,
  warpPlanes,
} from '../../../../../numerics/image/planes.ts';
import { resample, resize } from '../../../../../numerics/image/resize.ts';
import { moments } from '../../../../../numerics/metrics.ts';

/** Pixels at the edge of a packed frame that take no part. */
const EDGE = 5;
/** The largest distance between the two cameras' matched colours at a pixel that is scored. */
const MAX_RESIDUAL = 20 / 255;

export interface Alignment {
  /** [3, H, W]: the prediction, on the truth's grid and in its colours. */
  image: FloatArray;
  /** [1, H, W]: 1 where the two cameras saw the same, and 0 elsewhere. */
  valid: FloatArray;
  /** 3 x 3, from the frames' colours to the truth's. */
  colours: number[][];
}

/** Our flow compares values, and the cameras differ in gain and offset. */
export function standardised(planes: FloatArray): Image {
  const grey = meanOfPlanes(planes);
  const { mean, deviation } = moments(grey.data);
  return { ...grey, data: grey.data.map((value) => (value - mean) / (deviation || 1)) };
}

function blurred(image: FloatArray): FloatArray {
  const weights = gaussianWeights(1.5, 3);
  return mapPlanes(image, (plane) => correlate(correlate(plane, 0, weights, 'nearest'), 1, weights, 'nearest'));
}

function mixed(planes: FloatArray, matrix: number[][]): FloatArray {
  return deinterleave(mixChannels(interleave(planes), matrix));
}

/** The 3 x 3 matrix that takes the colours of `from` nearest to those of `to`, at `pixels`. */
function fitColours(from: FloatArray, to: FloatArray, pixels: number[]): number[][] {
  if (pixels.length < 3) return Matrix.eye(3).to2DArray();
  const [a, b] = [from, to].map(({ data }) => pixels.map((i) => [0, 1, 2].map((c) => data[(c * data.length) / 3 + i])));
  // By singular values, since a grey scene leaves the matrix undetermined.
  return solve(a, b, true).transpose().to2DArray();
}

/** `frame` is the first packed frame [4, H/8, W/8]. The colours are fitted to it, so a model cannot game them. */
export function alignToTruth(prediction: FloatArray, truth: FloatArray, frame: FloatArray): Alignment {
  const [, height, width] = frame.shape;
  const shrunk = (image: FloatArray): FloatArray => mapPlanes(image, (plane) => resample(plane, [width, height]));
  const flow = estimateFlow(standardised(prediction), standardised(truth));
  const smallFlow = shrunk({ data: flow.data.map((value) => value / 8), shape: flow.shape });
  const seen = blurred(warpPlanes(stackOf([0, 1, 3].map((c) => itemOf(frame, c))), smallFlow));
  const wanted = blurred(shrunk(truth));

  const area = width * height;
  const isInner = (at: number, length: number): boolean => at >= EDGE && at < length - EDGE;
  const inner = [...new Array(area).keys()].filter(
    (i) => isInner(i % width, width) && isInner(Math.floor(i / width), height),
  );
  const colours = fitColours(seen, wanted, inner);
  const fitted = mixed(seen, colours).data;
  const agrees = new Float32Array(area);
  for (const i of inner) {
    const residuals = [0, 1, 2].map((c) => fitted[c * area + i] - wanted.data[c * area + i]);
    agrees[i] = Number(Math.hypot(...residuals) < MAX_RESIDUAL);
  }
  const enlarged = resize({ data: agrees, size: [width, height], channels: 1 }, [8 * width, 8 * height], 'bilinear');
  return {
    colours,
    image: mixed(warpPlanes(prediction, flow), colours),
    valid: { data: enlarged.data.map((share) => Number(share > 0.9)), shape: [1, 8 * height, 8 * width] },
  };
}

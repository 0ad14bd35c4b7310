/**
 * The blur and the sharpening of a camera, from the edges in its frames. Held-out frames cannot show either: a blurred
 * scene through a sharp camera gives the same frames. So we assume that a scene's cleanest edges are plain steps, and
 * measure their profiles as a slanted-edge test chart is measured, with the frames' shifts filling in between pixels.
 */

import type { Image } from '../../../../formats/image.ts';
import { invert, type Pose, place } from '../../../../numerics/image/align/pose.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { blur, derivative } from '../../../../numerics/image/filters.ts';
import { bilinear } from '../../../../numerics/image/sampling.ts';
import { known, moments, quantile } from '../../../../numerics/metrics.ts';
import { MASK_RADIUS } from '../model/sensor.ts';
import type { Settings } from '../options.ts';
import { type Colour, recolour } from './consensus.ts';
import type { Tile } from './tile.ts';

/** Lengths are in the frames' pixels. A profile reaches this far across its edge, and gathers this far along it. */
const ACROSS = 3.5;
const ALONG = 1;
const BIN = 0.25;
const BINS = (2 * ACROSS) / BIN;
const MAX_EDGES = 200;
const AMOUNTS = [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3];
/** The deviations of an edge's whole spread. A pixel's own area gives 0.29. */
const WIDTHS = Array.from({ length: 24 }, (_, i) => 0.16 * 1.1 ** i);
const OFFSETS = [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3];
/** Fewer edges than this say nothing. Nor do dots and lines: a few edges must be steps, within this misfit. */
const LEAST_EDGES = 20;
const LEAST_STEPS = 3;
const STEP_MISFIT = 0.06;
/** An edge's say falls off once its misfit passes this. */
const CLEAN = 0.004;
/** Textures have a little of the look of halos. Sharpening must make the edges this many times more like steps. */
const CLEAR_HALOS = 1.65;
/** Widths of the sharper edges: too narrow for a pixel's area, that of the area, and usual in a sharp photograph. */
const TOO_NARROW = 0.21;
const PIXEL_WIDTH = 0.29;
const USUAL_WIDTH = 0.36;
/**
 * And clearly blurred. Photographs reach 0.6 by their own softness, and a still scene is fitted so closely that a
 * false blur costs several dB. A changing one is smoothed enough to bear it.
 */
const BLURRED = { still: 0.65, changing: 0.45 };
/** A pixel is black below this share of the darkest broad area's light. This share of such pixels makes halos. */
const BLACK = 0.3;
const BLACK_SHARE = 0.005;
/** On a ground that is fewer deviations above black, noise makes black pixels too. */
const CLEAR_OF_NOISE = 6;

export interface Optics {
  /** The width of a Gaussian on top of the pixel's area. */
  blur: number;
  /** The amount of an unsharp mask. */
  sharpening: number;
}

interface Edge {
  x: number;
  y: number;
  /** The unit normal. */
  nx: number;
  ny: number;
  strength: number;
}

/** The strongest ridges of the slope. */
function findEdges(image: Image): Edge[] {
  const [width, height] = image.size;
  const soft = blur(meanOfChannels(image), 0.7);
  const dx = derivative(soft, 0).data;
  const dy = derivative(soft, 1).data;
  const slopes = { ...soft, data: dx.map((value, p) => Math.hypot(value, dy[p])) };
  const rim = Math.ceil(ACROSS) + 2;
  const edges: Edge[] = [];
  for (let y = rim; y < height - rim; y++) {
    for (let x = rim; x < width - rim; x++) {
      const strength = slopes.data[y * width + x];
      const nx = dx[y * width + x] / strength;
      const ny = dy[y * width + x] / strength;
      const before = bilinear(slopes, x - nx, y - ny);
      const after = bilinear(slopes, x + nx, y + ny);
      if (!(strength > before && strength > after)) continue;
      const peak = (after - before) / (2 * (2 * strength - before - after));
      edges.push({ x: x + 0.5 + peak * nx, y: y + 0.5 + peak * ny, nx, ny, strength });
    }
  }
  return edges.sort((a, b) => b.strength - a.strength).slice(0, Math.min(MAX_EDGES, edges.length >> 1));
}

/** Less its mean and of length 1, so that the product of two is their correlation. */
function normalised(profile: Float32Array): Float32Array {
  const { mean, deviation } = moments(profile);
  return profile.map((value) => (value - mean) / (deviation * Math.sqrt(BINS)));
}

/** [BINS]: the frames' pixels, averaged by their distance from the edge. NaN if there is a wide gap in them. */
function profileOf({ x, y, nx, ny }: Edge, frames: Image[], poses: Pose[]): Float32Array {
  const sums = new Float32Array(BINS);
  const weights = new Float32Array(BINS);
  const reach = Math.ceil(ACROSS);
  for (const [k, { data, size }] of frames.entries()) {
    const [column, row] = place(invert(poses[k]), [x, y]).map(Math.floor);
    for (let v = Math.max(0, row - reach); v <= Math.min(size[1] - 1, row + reach); v++) {
      for (let u = Math.max(0, column - reach); u <= Math.min(size[0] - 1, column + reach); u++) {
        const [px, py] = place(poses[k], [u + 0.5, v + 0.5]);
        const value = data[v * size[0] + u];
        if (Number.isNaN(value) || Math.abs((py - y) * nx - (px - x) * ny) > ALONG) continue;
        const at = ((px - x) * nx + (py - y) * ny + ACROSS) / BIN - 0.5;
        for (const bin of [Math.floor(at), Math.floor(at) + 1]) {
          if (bin < 0 || bin >= BINS) continue;
          sums[bin] += (1 - Math.abs(at - bin)) * value;
          weights[bin] += 1 - Math.abs(at - bin);
        }
      }
    }
  }
  return normalised(sums.map((sum, bin) => sum / weights[bin]));
}

/** [BINS]: the profile of a plain step. */
function stepProfile(width: number, amount: number, offset: number): Float32Array {
  // The logistic curve with this slope is within 1 % of the normal distribution function.
  const step = (d: number, deviation: number): number => 1 / (1 + Math.exp((-1.702 * d) / deviation));
  const profile = new Float32Array(BINS).map((_, bin) => {
    const d = (bin + 0.5) * BIN - ACROSS - offset;
    return (1 + amount) * step(d, width) - amount * step(d, Math.hypot(width, MASK_RADIUS));
  });
  return normalised(profile);
}

interface StepFit {
  /** The share of the profile's variance that the step leaves. */
  misfit: number;
  width: number;
}

function fitSteps(profiles: Float32Array[], amount: number): StepFit[] {
  const steps = WIDTHS.flatMap((width) =>
    OFFSETS.map((offset) => ({ width, step: stepProfile(width, amount, offset) })),
  );
  return profiles.map((profile) => {
    let best = { misfit: 1, width: 0 };
    for (const { width, step } of steps) {
      let correlation = 0;
      for (let bin = 0; bin < BINS; bin++) correlation += profile[bin] * step[bin];
      const misfit = 1 - correlation ** 2;
      if (misfit < best.misfit) best = { misfit, width };
    }
    return best;
  });
}

function isTelling(fits: StepFit[]): boolean {
  return fits.length >= LEAST_EDGES && fits.filter(({ misfit }) => misfit < STEP_MISFIT).length >= LEAST_STEPS;
}

/** The width of the sharper among the cleaner edges. The others may be soft in the scene itself. */
function widthOf(fits: StepFit[]): number {
  const cleanest = fits.toSorted((a, b) => a.misfit - b.misfit).slice(0, Math.ceil(0.3 * fits.length));
  return quantile(
    cleanest.map(({ width }) => width),
    0.25,
  );
}

/**
 * Highlights on a dark ground have few plain steps, but sharpening rings them with black. Light is never negative, so
 * optics cannot make a pixel far darker than any broad area while its surroundings are brighter.
 *
 * @param grey 0 for no light
 * @param noise its deviation
 */
function sharpeningOfBlackRings(grey: Image, noise: number): number {
  const ground = quantile(blur(grey, 2).data, 0.05);
  const around = blur(grey, MASK_RADIUS).data;
  const amounts = known(
    grey.data.map((value, p) =>
      value < BLACK * ground && around[p] > ground ? (ground - value) / (around[p] - value) : Number.NaN,
    ),
  );
  if (!(ground > CLEAR_OF_NOISE * noise) || amounts.length < BLACK_SHARE * known(grey.data).length) return 0;
  // Things that are truly black have rims like these too, but most of their pixels lie within.
  if (2 * amounts.length < grey.data.filter((value) => value < BLACK * ground).length) return 0;
  // An unsharp mask of amount a lowers a pixel by about a / (1 + a) of its distance from its surroundings.
  const share = Math.min(quantile(amounts), 0.6);
  return Number((share / (1 - share)).toFixed(2));
}

function edgeProfiles({ frames, poses, median }: Tile): Float32Array[] {
  const greys = frames.map((frame) => meanOfChannels(frame));
  return findEdges(median)
    .map((edge) => profileOf(edge, greys, poses))
    .filter(([first]) => !Number.isNaN(first));
}

/** No edge can be sharper than the camera's blur. Undoing more blur than there is costs 10 dB or more. */
export function blurWarnings(tile: Tile, { blur, sharpening = 0 }: Pick<Settings, 'blur' | 'sharpening'>): string[] {
  const fits = fitSteps(edgeProfiles(tile), sharpening);
  const named = { point: 0, box: PIXEL_WIDTH, triangle: Math.SQRT2 * PIXEL_WIDTH };
  const least = typeof blur === 'number' ? Math.hypot(PIXEL_WIDTH, blur) : named[blur];
  if (!isTelling(fits) || widthOf(fits) >= least) return [];
  return [
    `The frames' edges are sharper than a \`blur\` of ${blur} allows, so the result probably has halos or ripples. ` +
      'Give a smaller one, or none.',
  ];
}

/** Too much blur or too little sharpening would put halos in the result, so what is not clear counts as none. */
function opticsOfEdges(tile: Tile, amounts: number[]): Optics {
  const profiles = edgeProfiles(tile);
  const candidates = amounts.map((amount) => {
    const fits = fitSteps(profiles, amount);
    const merit = fits.reduce((sum, { misfit }) => sum + (misfit + CLEAN) ** -2, 0);
    return { amount, fits, merit, width: widthOf(fits) };
  });
  const [plain] = candidates;
  const best = candidates.reduce((a, b) => (b.merit > a.merit ? b : a));
  if (!isTelling(best.fits)) return { blur: 0, sharpening: amounts[0] };
  let chosen = plain;
  if (best.merit > CLEAR_HALOS * plain.merit) chosen = best;
  else if (plain.width < TOO_NARROW) chosen = candidates.find(({ width }) => width >= PIXEL_WIDTH) ?? plain;
  const isBlurred = chosen.width > (tile.hasChanged ? BLURRED.changing : BLURRED.still);
  const excess = isBlurred ? Math.sqrt(chosen.width ** 2 - USUAL_WIDTH ** 2) : 0;
  return { blur: Number(excess.toFixed(2)), sharpening: chosen.amount };
}

/**
 * @param units from the tile's values to those of the frames' files
 * @param sharpening if it is known
 */
export function estimateOptics(tile: Tile, units: Colour, sharpening?: number): Optics {
  const optics = opticsOfEdges(tile, sharpening === undefined ? AMOUNTS : [sharpening]);
  if (sharpening !== undefined || optics.sharpening > 0) return optics;
  const noise = moments(units.gain).mean * Math.sqrt(tile.scatter / tile.frames.length);
  const amount = sharpeningOfBlackRings(meanOfChannels(recolour(tile.median, units)), noise);
  return amount > 0 ? { blur: 0, sharpening: amount } : optics;
}

/** A first look at a scan's camera, from a sample of its shots: bad pixels, stray hits, and the dark frame. */

import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { readImage, readStack } from '../../../../formats/node/read.ts';
import { findSpikes, noiseLevel, type Plane, repair } from '../../../../numerics/image/defects.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { extent, quantile, sumOf } from '../../../../numerics/metrics.ts';
import { significant } from '../../../../numerics/numbers.ts';
import type { FigureName } from '../../../../runtime/beam/figures.ts';
import { cornerLevel, measureBeam, planeOf, SIGNIFICANT, WINDOW } from '../../../../runtime/beam/figures.ts';
import { cleanShot, type Sensor } from '../../../../runtime/beam/sensor.ts';
import { formatNumber } from '../../../../runtime/model/settings.ts';
import type { PatternSource } from './source.ts';
import { thinned } from './split.ts';

export interface CameraOptions {
  /** An image without a beam, or a file of several, which are averaged. By default it is worked out from the scan. */
  dark?: string | Image;
  /** An image that is 0 at the pixels to leave out. Hot and dead pixels are found without it. */
  mask?: string | Image;
}

export interface CameraFindings extends Sensor {
  /** [h w C]: what each pixel that never changes reads, and NaN at all others. */
  stuck?: Float32Array;
  /** The kinds of bad pixel, and how many there are of each. */
  faults: Record<string, number>;
  /** The level around the beam, if that of the given dark frame is so far from it that its units seem to be others. */
  otherBackground?: number;
}

type Fault = 'hot' | 'dead' | 'missing';

const MAX_SHOTS = 48;
const MAX_VALUES = 2 ** 24;
/** With fewer shots, or a smaller image, a fault cannot be told from the scene. */
const MIN_SHOTS = 6;
const MIN_SIDE = 8;
/** More suspect pixels than these shares of all are the nature of the image, and no fault. */
const MAX_STUCK = 0.25;
const MAX_SPIKES = 0.005;
/** Values past float32's whole numbers are a detector's codes for its gaps, not readings. */
const MAX_READING = 2 ** 24;
/** Under the 16 that lies between 12 and 16 bits, and more than stray light is likely to add. */
const OTHER_UNITS = 10;

/** For each of `shares`, that quantile of every pixel over the planes. */
function pixelQuantiles(planes: Plane[], shares: number[]): Image[] {
  const { data, size } = planes[0];
  const results = shares.map(() => ({ data: new Float32Array(data.length), size, channels: 1 }));
  const values = new Float32Array(planes.length);
  for (let i = 0; i < data.length; i++) {
    let count = 0;
    for (const plane of planes) if (!Number.isNaN(plane.data[i])) values[count++] = plane.data[i];
    const sorted = values.subarray(0, count).sort();
    for (const [k, share] of shares.entries()) results[k].data[i] = sorted[Math.round(share * (count - 1))];
  }
  return results;
}

/** The kind of each bad pixel, by its index. */
function findBadPixels(planes: Plane[], noise: number): Map<number, Fault> {
  const [least, low, middle, high, most] = pixelQuantiles(planes, [0, 0.1, 0.5, 0.9, 1]);
  const { length } = low.data;
  const bad = new Map<number, Fault>();
  for (let i = 0; i < length; i++) if (Number.isNaN(low.data[i])) bad.set(i, 'missing');
  if (planes.length < MIN_SHOTS || Math.min(...low.size) < MIN_SIDE) return bad;

  const level = cornerLevel(middle);
  const isStill = (i: number): boolean => least.data[i] === most.data[i];
  const still = [...low.data.keys()].filter(isStill);
  const [floor, usual, ceiling] = [low, middle, high].map((image) => {
    const around = { ...image, data: image.data.map((value, i) => (isStill(i) ? Number.NaN : value)) };
    // When no pixel counts as lit, gaps are bridged by straight lines.
    if (still.length <= MAX_STUCK * length) repair(around, level, Number.POSITIVE_INFINITY);
    return around.data;
  });
  const margin = Math.max(2 * noise, 0.01 * (extent(ceiling)[1] - level));
  for (const i of still) {
    const value = low.data[i];
    // The top of a beam that always saturates is still too, but it has bright surroundings.
    if (value > ceiling[i] + margin && usual[i] - level < 0.3 * (value - level)) bad.set(i, 'hot');
    else if (value < floor[i] - (noise > 0 ? 2 * noise : margin)) bad.set(i, 'dead');
  }
  // A warm pixel stands out of dark surroundings in every shot, by an amount that does not follow the settings.
  const warm = findSpikes(low, cornerLevel(low), Math.max(SIGNIFICANT * noise, margin)).filter((i) => {
    const beside = i % low.size[0] > 0 ? i - 1 : i + 1;
    const height = low.data[i] - low.data[beside];
    return low.data[beside] - level < height / 3 && high.data[i] - high.data[beside] < 1.5 * height + 4 * noise;
  });
  if (warm.length <= Math.max(2, MAX_SPIKES * length)) for (const i of warm) bad.set(i, 'hot');
  return bad;
}

/** The least height of a stray hit; none if the beam or the noise is as sharp as a hit would be. */
function chooseHitHeight(planes: Plane[], noise: number): number | undefined {
  const { data, size } = planes[0];
  if (Math.min(...size) < MIN_SIDE) return undefined;
  const peaks = planes.map((plane) => extent(plane.data)[1] - cornerLevel(plane));
  const height = Math.max(1.5 * SIGNIFICANT * noise, 0.1 * quantile(peaks, 0.25));
  const spikes = planes.map((plane) => findSpikes(plane, cornerLevel(plane), height));
  // A beam of about one pixel is the brightest thing in its shots, and nothing else is near.
  const isBeam = planes.filter((plane, k) => {
    const rest = plane.data.slice();
    for (const i of spikes[k]) rest[i] = Number.NaN;
    return extent(rest)[1] - cornerLevel(plane) < Math.max(height, 0.1 * peaks[k]) && spikes[k].length > 0;
  });
  const isSharp = spikes.flat().length / planes.length > Math.max(3, 0.2 * MAX_SPIKES * data.length);
  return height > 0 && !isSharp && isBeam.length < planes.length / 3 ? height : undefined;
}

/**
 * The mean of each pixel over the shots whose beam is elsewhere. There is none if the beam does not leave most pixels,
 * or if the mean is flat.
 */
function findDarkFrame(shots: Image[], noise: number): Image | undefined {
  const { size, channels } = shots[0];
  if (shots.length < MIN_SHOTS || Math.min(...size) < MIN_SIDE) return undefined;
  const planes = shots.map(planeOf);
  const [low] = pixelQuantiles(planes, [0.15]);
  const sums = new Float32Array(shots[0].data.length);
  const counts = new Float32Array(low.data.length);
  const beams = planes.map((plane, k) => {
    const { figures } = measureBeam({ ...plane, data: plane.data.map((value, i) => value - low.data[i]) }, noise);
    const { centroidX, centroidY, rmsX, rmsY } = figures;
    for (let p = 0; p < counts.length; p++) {
      const isLit =
        Math.abs((p % size[0]) - centroidX) < WINDOW * rmsX + 2 &&
        Math.abs(Math.floor(p / size[0]) - centroidY) < WINDOW * rmsY + 2;
      if (isLit) continue;
      counts[p]++;
      for (let c = 0; c < channels; c++) sums[p * channels + c] += shots[k].data[p * channels + c];
    }
    return figures;
  });
  const enough = shots.length / 4;
  const usual = (name: FigureName, share = 0.5): number => {
    const values = beams.map((beam) => beam[name]);
    return quantile(values, share);
  };
  const peak = usual('peak');
  // The halo of a wide beam that stays in place would pass for a dark frame.
  const travels = (['X', 'Y'] as const).some(
    (axis) => usual(`centroid${axis}`, 0.9) - usual(`centroid${axis}`, 0.1) > 2 * usual(`rms${axis}`),
  );
  if (!travels && (2 * WINDOW) ** 2 * usual('rmsX') * usual('rmsY') > 0.15 * counts.length) return undefined;
  const isBeamSteady = peak < Math.max(SIGNIFICANT * noise, 0.25 * (extent(low.data)[1] - cornerLevel(low)));
  if (isBeamSteady || counts.filter((count) => count >= enough).length < 0.7 * counts.length) return undefined;
  const data = sums.map((sum, i) => {
    const count = counts[Math.floor(i / channels)];
    return count >= enough ? sum / count : Number.NaN;
  });
  const frame = filled({ data, size, channels });
  const grey = planeOf(frame).data;
  const level = quantile(grey);
  // In units of its own error, and of what a beam's faint halo could leave.
  const departures = Float32Array.from(
    grey,
    (value, p) => (value - level) ** 2 / (noise ** 2 / Math.max(enough, counts[p]) + (2e-3 * peak) ** 2),
  );
  const isPatterned = sumOf(departures) > 2 * grey.length || quantile(departures, 0.998) > 400;
  return isPatterned ? frame : undefined;
}

async function readDarkFrame(source: PatternSource, dark: string | Image): Promise<Image> {
  const { channels } = source;
  const frames = typeof dark === 'string' ? await readStack(dark, { channels }) : [dark];
  if (frames[0].channels !== channels) {
    throw new InputError(
      `The dark frame has ${frames[0].channels} channel(s) and the images ${channels}: take it with the same camera.`,
    );
  }
  const mean = frames[0].data.map((_, i) => frames.reduce((sum, { data }) => sum + data[i], 0) / frames.length);
  return filled(source.frame({ ...frames[0], data: mean }, 'The dark frame'));
}

async function readMask(source: PatternSource, mask: string | Image): Promise<Uint8Array> {
  const { data, size } = planeOf(typeof mask === 'string' ? await readImage(mask) : mask);
  // JPEG leaves black only nearly black.
  const black = /\.jpe?g$/i.test(String(mask)) ? extent(data)[1] / 2 : 0;
  // A bin with one masked pixel in it is masked.
  const marked = Float32Array.from(data, (value) => (value > black ? 1 : Number.NaN));
  const framed = source.frame({ data: marked, size, channels: 1 }, 'The mask');
  const kept = Uint8Array.from(framed.data, (value) => +(value > 0));
  if (kept.filter(Boolean).length > kept.length / 20) return kept;
  throw new InputError(
    'The mask leaves out nearly every pixel. It must be 0 at the bad pixels and above 0 at the good ones: invert it.',
  );
}

/** @param earlier what is known of this camera from the scan of a model that is being fine-tuned */
export async function inspectCamera(
  source: PatternSource,
  options: CameraOptions,
  earlier?: Sensor,
): Promise<CameraFindings> {
  const { size, channels } = source;
  const pixels = product(size);
  const taken = Math.max(MIN_SHOTS, Math.min(MAX_SHOTS, Math.floor(MAX_VALUES / (pixels * channels))));
  const read: Image[] = [];
  for (const row of thinned([...new Array(source.table.rows).keys()], taken))
    read.push({ data: await source.read(row), size, channels });
  // A frame that the camera dropped is flat, and would hide a stuck pixel.
  const varied = read.filter(({ data }) => new Set(extent(data)).size > 1 && !data.every(Number.isNaN));
  const shots = varied.length > 0 ? varied : read;
  const planes = shots.map(planeOf);
  const noise = quantile(planes.map(noiseLevel));

  const mask = options.mask ? await readMask(source, options.mask) : new Uint8Array(pixels).fill(1);
  const faults: Record<string, number> = { masked: pixels - mask.filter(Boolean).length };
  const stuck = new Float32Array(pixels * channels).fill(Number.NaN);
  for (const [p, kind] of findBadPixels(planes, noise)) {
    if (mask[p]) faults[kind] = (faults[kind] ?? 0) + 1;
    mask[p] = 0;
    for (let i = p * channels; i < (p + 1) * channels; i++) {
      const usual = quantile(shots.map(({ data }) => data[i]));
      if (Math.abs(usual) < MAX_READING) stuck[i] = usual;
    }
  }
  for (let p = 0; p < pixels; p++) if (earlier?.mask?.[p] === 0) mask[p] = 0;
  if (!mask.includes(1))
    throw new InputError('Every pixel of the images is missing or masked: there is nothing to learn.');
  const sensor: Sensor = { dark: 0, mask: mask.includes(0) ? mask : undefined };
  const mended = shots.map((shot) => planeOf(cleanShot(shot, sensor)));
  sensor.hitHeight = chooseHitHeight(mended, noise);

  const cleaned = shots.map((shot) => cleanShot(shot, sensor));
  const given = options.dark && (await readDarkFrame(source, options.dark));
  const frame = given || (earlier ? undefined : findDarkFrame(cleaned, noise));
  const background = quantile(cleaned.map((shot) => measureBeam(planeOf(shot), noise).background));
  const dark = frame ? quantile(planeOf(frame).data) : background;
  const [lower, higher] = extent([dark, background].map(Math.abs));
  const otherBackground = given && higher > OTHER_UNITS * lower + SIGNIFICANT * noise ? background : undefined;
  const pattern = frame
    ? frame.data.map((value, i) => (mask[Math.floor(i / channels)] ? value - dark / channels : 0))
    : earlier?.pattern;
  const isStuck = !stuck.every(Number.isNaN);
  return {
    ...sensor,
    dark,
    pattern,
    faults,
    ...(given && { isDarkKnown: true, otherBackground }),
    ...(isStuck && { stuck }),
  };
}

/** In a sentence or two, for the operator. */
export function describeCamera(camera: CameraFindings, span: number): string[] {
  const { dark, pattern, isDarkKnown, faults, otherBackground } = camera;
  const level = formatNumber(Math.abs(dark) < 1e-4 * span ? 0 : significant(dark, 3));
  const kinds = Object.entries(faults).flatMap(([kind, count]) => (count > 0 ? `${count} ${kind}` : []));
  const found = pattern ? ', with a fixed pattern on it that is kept as a dark frame' : '';
  return [
    `The dark level is ${level}${isDarkKnown ? ', from the dark frame' : found}.`,
    ...(otherBackground === undefined
      ? []
      : [`Warning: Around the beam the images read ${significant(otherBackground, 3)}. Is \`dark\` in their units?`]),
    ...(kinds.length > 0 ? [`Bad pixels count in no loss and no score: ${kinds.join(', ')}.`] : []),
  ];
}

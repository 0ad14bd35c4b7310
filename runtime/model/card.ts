/** The model card: what a file says about itself. */

import { InputError } from '../../formats/errors.ts';
import type { Geometry } from '../../formats/image.ts';

export const CARD_FORMAT = 1;
const MAX_AXIS = 2 ** 31;
const MAX_CHANNELS = 4096;
export const MAX_SCAN_POINTS = 2000;

/** One control of a field, in the user's own units. */
export interface Param {
  name: string;
  unit: string;
  /** The range that the model was trained on. */
  min: number;
  max: number;
  default: number;
}

/** How well a model matched its data when it was made. */
export interface Quality {
  /** dB, with the width of the card's `range` as the peak. */
  psnr?: number;
  /** The typical error of one value, in the data's units. */
  rmse?: number;
  /** The largest error of any value, in the data's units. */
  maxError?: number;
  /** What the figures were measured on, in words. */
  measuredOn?: string;
  /** The PSNR of simpler methods on the same data. */
  baselines?: Record<string, number>;
  /** The rms error on the beam's pixels, as a share of the beam's own rms there. */
  beamError?: number;
  /** The PSNR that the noise of the measured images allows, and how that was seen. */
  noiseFloor?: { psnr: number; seenIn: 'repeats' | 'residuals' };
  /** The rms error of each beam figure: in pixels for the centroid, and as a share for the sizes, total and peak. */
  figureErrors?: Record<string, number>;
  /** The share of measured values on the beam within one and within two `std` of the prediction. */
  coverage?: { oneSigma: number; twoSigma: number };
  /** The rms error of each setting, in its units, when this many held-out images were inverted. */
  recovery?: { images: number; errors: Record<string, number> };
  /** What a user should know before trusting the model. */
  warnings?: string[];
}

/** What a surrogate's scan showed of its camera. */
export interface Camera {
  /** The level without a beam, summed over the channels. */
  dark: number;
  /** Set if a dark frame was given, so that beam figures need not measure the background. */
  isDarkKnown?: boolean;
  /** A pixel at this value only says "at least". */
  saturation?: number;
  /** The smallest height of a stray hit, if the scan had any. */
  hitHeight?: number;
  /** A packed byte for each pixel: 0 if it is hot, dead or masked. */
  mask?: string;
}

/** Where a surrogate has data. Distances are in the unit box, where each setting runs from 0 to 1 over its range. */
export interface Scan {
  count: number;
  /** [count, P] packed 16-bit integers, from 0 at a setting's `min` to 65535 at its `max`. */
  settings: string;
  /** Nearly every measured setting has another within this distance. */
  spacing: number;
  /** How far each setting must move for the beam to change much. */
  lengths: number[];
}

/** What inverting held-out images showed. */
export interface SearchCalibration {
  /** For each image: the height of its beam, and what was left of it. runtime/search/verdict.ts defines these. */
  misfits: [brightness: number, residual: number, imbalance: number, swelling: number][];
  /** For each setting, the factor on a linear estimate of its error that makes the intervals hold the true settings. */
  widening: number[];
  /** False if none of them had a second solution, so that a search need not look for one. */
  hasTwins: boolean;
}

/** `spacing`, `unit`, `origin`, `directions` and `space` place the grid in the world, if the data did. */
export interface ModelCard extends Partial<Geometry> {
  format: number;
  kind: string;
  /** Samples per axis, x first. */
  grid: number[];
  channels: number;
  params: Param[];
  /** The lowest and highest value of the data. */
  range: [number, number];
  /** Set if the data were 8-bit pictures, whose values a PNG then holds as they are. */
  eightBit?: boolean;
  camera?: Camera;
  scan?: Scan;
  search?: SearchCalibration;
  quality: Quality;
  /** How the model was made. Its fields depend on `kind`. */
  recipe: Record<string, unknown>;
}

export function geometryOf({ spacing, unit, origin, directions, space }: ModelCard): Geometry | undefined {
  return spacing?.length ? { spacing, unit, origin, directions, space } : undefined;
}

function isVector(value: unknown, length?: number): boolean {
  return Array.isArray(value) && value.length === (length ?? value.length) && value.every(Number.isFinite);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isCount(value: unknown, limit: number): boolean {
  return Number.isInteger(value) && Number(value) >= 1 && Number(value) <= limit;
}

function isParam(value: unknown): value is Param {
  if (!isRecord(value) || typeof value.name !== 'string' || typeof value.unit !== 'string') return false;
  return [value.min, value.max, value.default].every(Number.isFinite) && Number(value.min) <= Number(value.max);
}

function isQuality(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { psnr = 0, rmse = 0, maxError = 0, baselines = {}, coverage = {}, warnings = [] } = value;
  const { beamError = 0, figureErrors = {}, noiseFloor = { psnr: 0 }, recovery = { errors: {} } } = value;
  const holdsNumbers = (part: unknown): boolean => isRecord(part) && Object.values(part).every(Number.isFinite);
  const scores = { psnr, rmse, maxError, beamError, floor: Object(noiseFloor).psnr };
  const parts = [scores, baselines, coverage, figureErrors, Object(recovery).errors];
  return parts.every(holdsNumbers) && Array.isArray(warnings);
}

function isScan(value: unknown, settings: number): boolean {
  const { count, spacing, lengths } = Object(value);
  const sizes = Array.isArray(lengths) && lengths.length === settings ? [spacing, ...lengths] : [0];
  return isCount(count, MAX_SCAN_POINTS) && sizes.every((size) => Number.isFinite(size) && size > 0);
}

function isSearch(value: unknown, settings: number): boolean {
  const { misfits, widening } = Object(value);
  const hasMisfits = Array.isArray(misfits) && misfits.length > 0 && misfits.every((one) => isVector(one, 4));
  return hasMisfits && isVector(widening, settings);
}

/** `value` as a card, or an error that says what is wrong with the file called `name`. */
export function checkCard(value: unknown, name: string, format = CARD_FORMAT): ModelCard {
  const card = isRecord(value) ? value : {};
  if (typeof card.format === 'number' && card.format > format) {
    throw new InputError(
      `${name} has model format ${card.format}, newer than the format ${format} that this fieldcast reads: ` +
        'upgrade fieldcast.',
    );
  }
  const { grid, params, directions, spacing = [], unit = '', camera = { dark: 0 }, quality = {}, recipe = {} } = card;
  const valid = {
    format: card.format === format,
    kind: typeof card.kind === 'string',
    grid: Array.isArray(grid) && isCount(grid.length, 3) && grid.every((size) => isCount(size, MAX_AXIS)),
    channels: isCount(card.channels, MAX_CHANNELS),
    params: Array.isArray(params) && params.every(isParam) && new Set(params.map((p) => p.name)).size === params.length,
    range: isVector(card.range, 2),
    spacing: Array.isArray(spacing) && spacing.every((size) => Number.isFinite(size) && size > 0),
    unit: typeof unit === 'string',
    origin: isVector(card.origin ?? []),
    directions:
      !directions ||
      (Array.isArray(directions) &&
        directions.length === Object(spacing).length &&
        directions.every((one) => isVector(one))),
    space: typeof (card.space ?? '') === 'string',
    camera: isRecord(camera) && [camera.dark, camera.saturation ?? 0, camera.hitHeight ?? 0].every(Number.isFinite),
    scan: card.scan === undefined || isScan(card.scan, Object(params).length),
    search: card.search === undefined || isSearch(card.search, Object(params).length),
    quality: isQuality(quality),
    recipe: isRecord(recipe),
  };
  const broken = Object.entries(valid).find(([, isValid]) => !isValid)?.[0];
  if (broken) {
    const shown = JSON.stringify(card[broken])?.slice(0, 80) ?? 'missing';
    throw new InputError(`${name} has a damaged model card: "${broken}" is ${shown}. Export or copy the model again.`);
  }
  return { ...card, quality, recipe } as unknown as ModelCard;
}

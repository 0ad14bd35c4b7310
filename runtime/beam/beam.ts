import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { pack, unpack } from '../../formats/packed.ts';
import { predict, type Regression } from '../../numerics/gaussian-process.ts';
import { shrinkToFit } from '../../numerics/image/resize.ts';
import { clamp } from '../../numerics/numbers.ts';
import type { ModelCard } from '../model/card.ts';
import type { Field } from '../model/field.ts';
import { keys } from '../model/file.ts';
import { type Settings, settingsRow } from '../model/settings.ts';
import { render } from '../render/render.ts';
import { type BeamFigures, type BeamImage, beamFigures, type FigureName, figureNames, isScale } from './figures.ts';
import { cleanShot, readSensor, type Sensor, type Shot } from './sensor.ts';

const MAX_POINTS = 2 ** 21;
/** Far from the data a fit may run away. A scale this large still fits float32. */
const MAX_LOGARITHM = 80;

/** Figures fitted to the settings directly. Scales are fitted as their logarithms. */
export interface FigureFits {
  /** [n][P], standardised as (setting - centre) x factor. */
  points: number[][];
  centres: number[];
  factors: number[];
  fits: Partial<Record<FigureName, Regression>>;
}

export function encodeFigureFits({ points, ...rest }: FigureFits): string {
  return JSON.stringify({ ...rest, count: points.length, points: pack(Float32Array.from(points.flat())) });
}

function decodeFigureFits(text: string, width: number): FigureFits {
  try {
    const { count, points, ...rest } = JSON.parse(text);
    const flat = new Float32Array(unpack(points, 4 * count * width).buffer);
    return { ...rest, points: Array.from({ length: count }, (_, i) => [...flat.subarray(i * width, (i + 1) * width)]) };
  } catch {
    throw new InputError('The model has damaged metadata. Export or copy it again.');
  }
}

export function fittedFigures(
  { points, centres, factors, fits }: FigureFits,
  row: ArrayLike<number>,
): Partial<BeamFigures> {
  const at = centres.map((centre, i) => (row[i] - centre) * factors[i]);
  const figures: Partial<BeamFigures> = {};
  for (const name of figureNames) {
    const fit = fits[name];
    if (!fit) continue;
    const value = predict(fit, points, at);
    if (isScale(name)) figures[name] = Math.exp(Math.min(MAX_LOGARITHM, value));
    else figures[name] = name === 'correlation' ? clamp(value, -1, 1) : value;
  }
  return figures;
}

/** Whether beam figures mean anything for a model. Photographs, canvases and volumes have no beam. */
export function hasBeam({ kind, grid }: ModelCard): boolean {
  return grid.length === 2 && !['mrnet', 'canvas', 'superres', 'volume'].includes(kind);
}

/** A field together with what its file says of the camera, and of the figures that were fitted directly. */
export class Beam {
  static readonly #known = new WeakMap<Field, Beam>();
  readonly sensor: Sensor;
  readonly fits?: FigureFits;
  readonly #field: Field;

  private constructor(field: Field) {
    const text = field.metadata(keys.figures);
    this.#field = field;
    this.fits = text ? decodeFigureFits(text, field.card.params.length) : undefined;
    this.sensor = readSensor(field.card, () => field.weights());
  }

  static of(field: Field): Beam {
    const beam = Beam.#known.get(field) ?? new Beam(field);
    Beam.#known.set(field, beam);
    return beam;
  }

  /** What is known of single pixels applies only at the model's own size. */
  clean(image: Image): Shot {
    const isOwnSize = String(image.size) === String(this.#field.card.grid);
    return cleanShot(image, isOwnSize ? this.sensor : { dark: this.sensor.dark });
  }

  /** The figures of an image from the model or from its camera. */
  measure(image: BeamImage): BeamFigures {
    const { mask, pattern, saturation, isDarkKnown, dark } = this.sensor;
    const cleaned =
      mask || pattern || saturation ? this.clean({ ...image, data: new Float32Array(image.data) }) : image;
    return beamFigures(cleaned, this.#field.card.grid, isDarkKnown ? dark : undefined);
  }

  /** The size at which the model's images are measured. */
  get size(): number[] {
    return shrinkToFit(this.#field.card.grid, MAX_POINTS);
  }

  /** @param image the prediction for `params`, if it is at hand. It serves if it has the right size. */
  async predict(params: Settings, image?: BeamImage): Promise<BeamFigures> {
    const fitted = this.fits ? fittedFigures(this.fits, settingsRow(this.#field.card, params)) : {};
    if (figureNames.every((name) => name in fitted)) return fitted as BeamFigures;
    const { size } = this;
    const isRight = image && String(image.size) === String(size);
    return { ...this.measure(isRight ? image : await render(this.#field, { params, size })), ...fitted };
  }
}

/** The centroid and the rms sizes in the unit of the card's pixel size, from the centre of the first pixel. */
export type PhysicalFigures = Pick<BeamFigures, 'centroidX' | 'centroidY' | 'rmsX' | 'rmsY'> & { unit: string };

export function physicalFigures({ spacing, unit }: ModelCard, figures: BeamFigures): PhysicalFigures | undefined {
  if (!spacing || !unit) return undefined;
  const [x, y] = spacing;
  return {
    centroidX: x * figures.centroidX,
    centroidY: y * figures.centroidY,
    rmsX: x * figures.rmsX,
    rmsY: y * figures.rmsY,
    unit,
  };
}

/**
 * The beam figures that a model predicts at some settings, as `render`, `invert` and the service give them.
 *
 * @example
 * const { centroidX, rmsX } = await predictFigures(model, { V1: 2.5 });
 */
export function predictFigures(field: Field, params: Settings = {}): Promise<BeamFigures> {
  return Beam.of(field).predict(params);
}

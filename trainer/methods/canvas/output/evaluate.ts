/** A fitted canvas against an image or a volume, at the data's own size. */

import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import type { Image } from '../../../../formats/image.ts';
import { meanSquaredError, psnr } from '../../../../numerics/metrics.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { settingsRow } from '../../../../runtime/model/settings.ts';
import { render } from '../../../../runtime/render/render.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { Figure } from '../../../../runtime/report/figure.ts';
import { gather, loadTarget } from '../data/target.ts';
import { sliceOf } from './pixels.ts';

export type FitQuality = Required<Pick<Quality, 'psnr' | 'rmse' | 'measuredOn'>>;

/** More samples than this are measured at random, to keep within the run's time. */
const MAX_MEASURED = 2 ** 19;

/** The error of a model at its default latent. The target may be of another size than the model's grid. */
export async function measure(model: Field, target: Image): Promise<FitQuality> {
  const { grid, channels, range } = model.card;
  if (target.size.length !== grid.length || target.channels !== channels) {
    throw new InputError(
      `The data is ${target.size.length}D with ${target.channels} channel(s), but the canvas is ${grid.length}D with ` +
        `${channels}: give the image that it was fitted to, at any size.`,
    );
  }
  const count = product(target.size);
  const random = new Random('measure');
  const isWhole = count <= MAX_MEASURED;
  const drawn = new Float64Array(Math.min(count, MAX_MEASURED)).map((_, i) => (isWhole ? i : random.integer(count)));
  const indices = drawn.filter((index) => target.mask?.[index] !== 0);
  const { coords, values } = gather(target, indices);
  const predicted = await model.at(coords.data).values(Float32Array.from(settingsRow(model.card)));
  const error = meanSquaredError(predicted, values.data);
  const measuredOn = isWhole ? `all ${indices.length} samples` : `${indices.length} of ${count} samples, at random`;
  return { psnr: psnr(error, range[1] - range[0]), rmse: Math.sqrt(error), measuredOn };
}

/** The image, or a volume's middle slice, beside its fit. */
export async function comparisonFigure(title: string, model: Field, target: Image): Promise<Figure> {
  const { data, size, channels } = target;
  const [width, height, depth] = size;
  const middle = (depth ?? 0) >> 1;
  const length = width * height * channels;
  const frame = depth ? sliceOf({ size, region: size.map(() => [-1, 1]) }, 2, middle) : { size };
  const prediction = { ...(await render(model, frame)), size: [width, height] };
  const truth = { ...prediction, data: data.subarray(middle * length, (middle + 1) * length) };
  const caption = depth ? `slice ${middle + 1} of ${depth}` : '';
  return new Figure(title).addComparisons(
    [{ caption, truth, prediction }],
    ['Image', 'Fit', 'Error'],
    axesOf(model.card),
  );
}

export async function evaluateCanvas(
  model: Field,
  path: string,
  reading?: ImageOptions,
): Promise<FitQuality & { draw(): Promise<Uint8Array> }> {
  const target = await loadTarget(path, reading);
  const quality = await measure(model, target);
  const title = `${path}: ${formatPsnr(quality.psnr, peakOfRange(model.card.range))}`;
  return { ...quality, draw: async () => (await comparisonFigure(title, model, target)).toPng() };
}

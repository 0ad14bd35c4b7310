/** A fitted canvas against an image or a volume, at the data's own size. */

import type { Image } from '../../../../formats/image.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { render } from '../../../../runtime/render/render.ts';
import { Figure } from '../../../../runtime/report/figure.ts';
import { type FitQuality, loadTarget, measure } from '../data/target.ts';
import { sliceOf } from './pixels.ts';

/** The image, or a volume's middle slice, beside its fit. */
export async function comparisonFigure(title: string, model: Field, target: Image): Promise<Figure> {
  const { data, size, channels } = target;
  const [width, height, depth] = size;
  const [middle, length] = [(depth ?? 0) >> 1, width * height * channels];
  const frame = depth ? sliceOf({ size, region: size.map(() => [-1, 1]) }, 2, middle) : { size };
  const prediction = { ...(await render(model, frame)), size: [width, height] };
  const truth = { ...prediction, data: data.subarray(middle * length, (middle + 1) * length) };
  const caption = depth ? `slice ${middle + 1} of ${depth}` : '';
  return new Figure(title).addComparisons([{ caption, truth, prediction }], ['Image', 'Fit', 'Error']);
}

export async function evaluateCanvas(
  model: Field,
  path: string,
): Promise<FitQuality & { draw(): Promise<Uint8Array> }> {
  const target = await loadTarget(path);
  const quality = await measure(model, target);
  const title = `${path}: ${quality.psnr.toFixed(1)} dB`;
  return { ...quality, draw: async () => (await comparisonFigure(title, model, target)).toPng() };
}

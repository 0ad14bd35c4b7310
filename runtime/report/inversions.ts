import type { Image } from '../../formats/image.ts';
import { resample } from '../../numerics/image/resize.ts';
import { Beam } from '../beam/beam.ts';
import { MISSING } from '../beam/sensor.ts';
import type { Field } from '../model/field.ts';
import { formatSetting } from '../model/settings.ts';
import { render } from '../render/render.ts';
import type { Inversion } from '../search/invert.ts';
import { axesOf } from './axes.ts';
import { type Comparison, Figure } from './figure.ts';

export const MAX_DRAWN = 6;

/** A PNG of the first few targets, what the found settings give, and the difference. Figures have no target image. */
export async function drawInversions(field: Field, results: Inversion[], targets: Image[]): Promise<Uint8Array> {
  const comparisons: Comparison[] = [];
  for (const [i, result] of results.slice(0, MAX_DRAWN).entries()) {
    const { params, gain, background, verdict, onBeam, relativeResidual } = result;
    const image = await render(field, { params });
    const prediction = { ...image, data: image.data.map((value) => gain * value + background) };
    const truth = targets[i] && resample(targets[i], image.size);
    const number = results.length > 1 ? `${i + 1}: ` : '';
    const caption = `${number}${verdict}, ${(100 * (onBeam?.residual ?? relativeResidual)).toFixed(1)} % off`;
    comparisons.push({ caption, ...withoutBadPixels(field, { truth, prediction }) });
  }
  const shown = results.length > MAX_DRAWN ? `: the first ${MAX_DRAWN} of ${results.length} targets` : '';
  const figure = new Figure(`Inverse search${shown}`);
  figure.addComparisons(comparisons, ['Target', 'Result', 'Difference'], axesOf(field.card));
  for (const [i, { params }] of results.slice(0, MAX_DRAWN).entries()) {
    const words = field.card.params.map((param) => `${param.name} = ${formatSetting(param, params[param.name])}`);
    figure.addPhrases(results.length > 1 ? `Settings ${i + 1}` : 'Settings', words);
  }
  return figure.toPng();
}

/** A hot pixel would set the colour scale, and leave the beam dark. */
export function withoutBadPixels(
  field: Field,
  { truth, prediction }: Omit<Comparison, 'caption'>,
): Omit<Comparison, 'caption'> {
  const beam = Beam.of(field);
  const mend = (image: Image): Image => {
    if (!beam.sensor.mask) return image;
    const { data, trust } = beam.clean(image);
    return { ...image, data: image.data.map((value, i) => (trust[i] === MISSING ? data[i] : value)) };
  };
  return { truth: truth && mend(truth), prediction: mend(prediction) };
}

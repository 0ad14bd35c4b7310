import type { Image } from '../../formats/image.ts';
import { resample } from '../../numerics/image/resize.ts';
import type { Field } from '../model/field.ts';
import { render } from '../render/render.ts';
import type { Inversion } from '../search/invert.ts';
import { type Comparison, Figure } from './figure.ts';

export const MAX_DRAWN = 6;

/** A PNG of the first few targets, what the found settings give, and the difference. Beam figures have no target image. */
export async function drawInversions(field: Field, results: Inversion[], targets: Image[]): Promise<Uint8Array> {
  const comparisons: Comparison[] = [];
  for (const [i, { params, gain, background, reachable, relativeResidual }] of results.slice(0, MAX_DRAWN).entries()) {
    const image = await render(field, { params });
    comparisons.push({
      caption: `${reachable ? 'reached' : 'not reachable'}, ${(100 * relativeResidual).toFixed(1)} % off`,
      truth: targets[i] && resample(targets[i], image.size),
      prediction: { ...image, data: image.data.map((value) => gain * value + background) },
    });
  }
  const shown = results.length > MAX_DRAWN ? `: the first ${MAX_DRAWN} of ${results.length} targets` : '';
  return new Figure(`Inverse search${shown}`).addComparisons(comparisons, ['Target', 'Result', 'Difference']).toPng();
}

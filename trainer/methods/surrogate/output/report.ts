/** The picture that is written beside a surrogate. */

import { gridCoords } from '../../../../numerics/image/grid.ts';
import { resample, shrinkToFit } from '../../../../numerics/image/resize.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import { formatSetting } from '../../../../runtime/model/settings.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { compute } from '../../../core/compute.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import { settingsAt } from '../data/dataset.ts';
import { thinned } from '../data/split.ts';
import type { TrainingPlan } from '../fit/select.ts';
import { describeVariant, intensities, type Surrogate, weightsOf } from '../model/file.ts';

const SHOWN = 5;
const MAX_PIXELS = 128 * 128;

/** What `surrogate` predicts for a few of the validation set's settings. */
export async function compareOnValidationSet(
  surrogate: Surrogate,
  { data, validation }: TrainingPlan,
): Promise<Comparison[]> {
  const { grid, channels, params, scaling } = data;
  const size = shrinkToFit(grid, MAX_PIXELS);
  const rows = thinned(validation.groups, SHOWN).map(([row]) => row);
  const inputs = {
    ...weightsOf(surrogate),
    coords: { data: gridCoords(size), shape: [size[0] * size[1], 2] },
    settings: settingsAt(data, rows),
  };
  const { value } = await compute(inputs, (tensors) => ({
    value: intensities(surrogate, tensors, tensors.coords, tensors.settings).mean,
  }));
  const inUnits = (values: Float32Array): Float32Array =>
    values.map((intensity) => scaling.low + scaling.span * intensity);
  const length = value.data.length / rows.length;
  const comparisons: Comparison[] = [];
  for (const [i, row] of rows.entries()) {
    comparisons.push({
      caption: `row ${row + 1}${params.length === 1 ? `: ${formatSetting(params[0], data.settings[row][0])}` : ''}`,
      truth: resample({ data: inUnits(await data.image(row)), size: grid, channels }, size),
      prediction: { data: inUnits(value.data.subarray(i * length, (i + 1) * length)), size, channels },
    });
  }
  return comparisons;
}

export function drawReport(
  surrogate: Surrogate,
  comparisons: Comparison[],
  { psnr = 0, measuredOn }: Quality,
  { run }: TrainingPlan,
): Promise<Uint8Array> {
  const figure = new Figure(`${describeVariant(surrogate)}: ${psnr.toFixed(1)} dB on ${measuredOn}`);
  figure.addComparisons(comparisons, ['Truth', 'Prediction', 'Error']);
  addLossCurve(figure, run.history);
  return figure.toPng();
}

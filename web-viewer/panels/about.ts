/** What the model's card says about it. */

import type { ModelCard } from '../../runtime/model/card.ts';
import { formatPsnr, peakOfRange } from '../../runtime/model/quality.ts';
import { formatNumber, percent } from '../../runtime/model/settings.ts';
import { watch } from '../signal.ts';
import { h, note, panel, showFacts, stack } from '../ui/dom.ts';
import type { Workspace } from '../workspace.ts';

function factsOf({ kind, grid, channels, range, quality, recipe, camera }: ModelCard): [string, string][] {
  const { psnr, rmse, maxError, measuredOn, baselines = {}, coverage } = quality;
  const decibels = (value: number): string => `${value.toFixed(1)} dB`;
  const rivals = Object.entries(baselines).map(([name, value]) => `${name} ${decibels(value)}`);
  const rows: [string, string | false | undefined][] = [
    ['Kind', typeof recipe.variant === 'string' ? `${kind}, ${recipe.variant}` : kind],
    ['Grid', grid.join(' × ') + (channels > 1 ? `, ${channels} channels` : '')],
    ['Values', range.map((end) => formatNumber(end, range[1] - range[0])).join(' to ')],
    ['Bad pixels', camera?.mask && 'Hot ones are drawn as the camera shows them, but count in no figure or search.'],
    ['PSNR', psnr !== undefined && formatPsnr(psnr, peakOfRange(range))],
    ['RMS error', rmse !== undefined && formatNumber(rmse)],
    ['Largest error', maxError !== undefined && formatNumber(maxError)],
    ['Measured on', measuredOn && String(measuredOn)],
    ['Baselines', rivals.join(', ')],
    ['Within 1σ, 2σ', coverage && `${percent(coverage.oneSigma)}, ${percent(coverage.twoSigma)}`],
  ];
  return rows.filter((row): row is [string, string] => Boolean(row[1]));
}

export function aboutPanel({ current }: Workspace): HTMLElement {
  const [list, warnings] = [h('dl'), stack()];
  watch([current], () => {
    const { card } = current.value;
    showFacts(list, factsOf(card));
    warnings.replaceChildren(...(card.quality.warnings ?? []).map((text) => note(String(text), 'warning')));
  });
  return panel('Model', list, warnings);
}

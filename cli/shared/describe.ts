/** Cards and results in words. */

import type { PhysicalFigures } from '../../runtime/beam/beam.ts';
import type { BeamFigures } from '../../runtime/beam/figures.ts';
import type { ModelCard, Quality } from '../../runtime/model/card.ts';
import { formatPsnr, peakOfRange } from '../../runtime/model/quality.ts';
import { formatNumber, percent } from '../../runtime/model/settings.ts';
import { columns } from './output.ts';

function describeFigureErrors(errors: Record<string, number>): string {
  const pixels = ['centroidX', 'centroidY'].map((name) => Number(Number(errors[name].toPrecision(2)).toFixed(4)));
  const sizes = `${percent(errors.rmsX)} and ${percent(errors.rmsY)}`;
  const brightness = `total ${percent(errors.total)}, peak ${percent(errors.peak)}`;
  return `Beam figures are off by (rms): centroid ${pixels.join(' and ')} px, sizes ${sizes}, ${brightness}.`;
}

export function describeFigures(figures: Partial<BeamFigures>, physical?: PhysicalFigures): string[] {
  const listed = (values: object, suffix = ''): string =>
    Object.entries(values)
      .map(
        ([name, value]) =>
          `${name} ${formatNumber(name === 'correlation' ? Number(value.toFixed(3)) : value)}${suffix}`,
      )
      .join(', ');
  if (figures.total === 0) return ['No beam is on the screen.'];
  const { unit, ...lengths } = physical ?? {};
  return [`Beam: ${listed(figures)}`, ...(unit ? [`That is: ${listed(lengths, ` ${unit}`)}`] : [])];
}

/** @param peak of the PSNR; a burst model's `measuredOn` names its own */
export function describeQuality(quality: Quality, peak?: number): string[] {
  const { psnr, rmse, maxError, measuredOn, baselines = {}, coverage, warnings = [] } = quality;
  const { beamError, noiseFloor, figureErrors } = quality;
  const lines: string[] = [];
  if (psnr !== undefined) {
    const error = rmse === undefined ? '' : `, rms error ${formatNumber(rmse)}`;
    lines.push(`Quality${measuredOn ? ` on ${measuredOn}` : ''}:`);
    const rivals = Object.entries(baselines).map(([name, value]) => [name, `${value.toFixed(1)} dB`]);
    const floor = noiseFloor
      ? [['noise allows', `${noiseFloor.psnr.toFixed(1)} dB, going by the ${noiseFloor.seenIn}`]]
      : [];
    lines.push(
      ...columns([
        ['this model', `${peak ? formatPsnr(psnr, peak) : `${psnr.toFixed(1)} dB`}${error}`],
        ...rivals,
        ...floor,
      ]),
    );
  }
  if (beamError !== undefined) lines.push(`On the beam itself, the rms error is ${percent(beamError)}.`);
  if (figureErrors) lines.push(describeFigureErrors(figureErrors));
  if (maxError !== undefined) lines.push(`Largest error: ${formatNumber(maxError)}.`);
  if (coverage) {
    const [one, two] = [coverage.oneSigma, coverage.twoSigma].map(percent);
    lines.push(`Uncertainty: ${one} of the beam's pixels lie within one std, ${two} within two (ideal: 68 %, 95 %).`);
  }
  return [...lines, ...warnings.map((warning) => `Warning: ${warning}`)];
}

function describeBurstCard({ channels, quality, recipe }: ModelCard): string[] {
  const preset = typeof recipe.preset === 'string' ? ` (${recipe.preset})` : '';
  const task = Object(recipe.design).upsampler
    ? "merges packed RAW frames into an RGB image of four times the sensor's resolution"
    : `denoises ${channels === 1 ? 'grey' : 'colour'} frames`;
  return [
    `burst${preset}: ${task}. It takes any number of frames, of any size.`,
    ...describeQuality(quality),
    'Run it with: fieldcast restore FRAMES -o OUT.png --model FILE',
  ];
}

export function describeCard(card: ModelCard): string[] {
  if (card.kind === 'burst') return describeBurstCard(card);
  const { kind, grid, channels, params, range, quality, recipe } = card;
  const variant = typeof recipe.variant === 'string' ? ` (${recipe.variant})` : '';
  const values = range.map((value) => formatNumber(value)).join(' to ');
  const { recovery } = quality;
  const rows = params.map(({ name, unit, min, max, default: usual }) => [
    name,
    unit,
    ...[min, max, usual].map((value) => formatNumber(value, max - min)),
    recovery ? String(recovery.errors[name]) : '',
  ]);
  return [
    `${kind}${variant}, ${grid.join(' x ')}, ${channels} channel${channels > 1 ? 's' : ''}, values ${values}`,
    ...(rows.length > 0
      ? columns([['setting', 'unit', 'min', 'max', 'default', recovery ? 'recovered to' : ''], ...rows])
      : ['No settings.']),
    ...(recovery
      ? [`"Recovered to" is the rms error of the answers when ${recovery.images} held-out image(s) were inverted.`]
      : []),
    ...describeQuality(quality, peakOfRange(range)),
  ];
}

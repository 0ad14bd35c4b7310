/** The original's pictures of each stage, and the one-page report. */

import { join } from 'node:path';
import type { Image } from '../../../../formats/image.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { toGrey } from '../../../../numerics/image/colour.ts';
import { derivative } from '../../../../numerics/image/filters.ts';
import { gridCoords, type Region } from '../../../../numerics/image/grid.ts';
import { resize, shrinkToFit } from '../../../../numerics/image/resize.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { axisReading, physicalUnit } from '../../../../runtime/model/positions.ts';
import { everyDetail } from '../../../../runtime/render/detail.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { Figure } from '../../../../runtime/report/figure.ts';
import { addPlot } from '../../../../runtime/report/plot.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import type { Settings } from '../compat/config.ts';
import type { Growth, StageResult } from '../fit/grow.ts';
import { intervalsPerAxis } from '../fit/plan.ts';
import { type Interval, layerName, type Network } from '../model/network.ts';
import { draw, drawPlot, seriesOf } from './drawing.ts';
import { stageFolder } from './run-folder.ts';
import type { Window } from './score.ts';
import { spectrum } from './spectrum.ts';

const MAX_EXTRAPOLATED = 2 ** 21;
const interpolations = { linear: 'bilinear', cubic: 'bicubic', nearest: 'nearest' } as const;

/** The part of the plane, in `coords`, that the extrapolation shows. */
export function extrapolationRegion({ extrapolate }: Settings, domain: Interval[]): Region {
  if (!extrapolate) return domain.map(() => [-1.5, 1.5]);
  return intervalsPerAxis('extrapolate', extrapolate, domain.length).map((ends, axis) => {
    const [low, high] = domain[axis];
    return ends.map((end) => (2 * (end - low)) / (high - low) - 1) as Interval;
  });
}

function drawSpectrum(signal: Image, [low, high]: Interval): Promise<Uint8Array> {
  const { data, size } = spectrum(signal);
  const logs = data.map((amplitude) => Math.log1p(amplitude / (high - low || 1)));
  if (size.length === 2) return draw('', { spectrum: { data: logs, size, channels: 1 } });
  const y = logs.subarray(size[0] >> 1);
  const series = [{ label: 'log(1 + |FFT|)', x: y.map((_, i) => i / size[0]), y }];
  return drawPlot({ title: 'Spectrum', xLabel: 'cycles per sample', series });
}

function gradientMagnitude(signal: Image): Image {
  const grey = toGrey(signal);
  const [dx, dy] = grey.size.map((_, axis) => derivative(grey, axis).data);
  return { ...grey, data: dx.map((slope, i) => Math.sqrt(slope ** 2 + (dy ? dy[i] ** 2 : 0))) };
}

function drawFrequencyChoice({ weights }: Network, stage: number): Promise<Uint8Array> {
  const { data, shape } = weights[`${layerName(stage - 1, 0)}_weight`];
  const [axes, width] = shape;
  const across = data.subarray(0, width);
  const up = data.subarray(width);
  const series = [axes === 2 ? { label: 'along y', x: across, y: up } : { label: 'by unit', y: across.toSorted() }];
  return drawPlot({
    title: 'Frequencies of the first layer, in radians per unit',
    xLabel: axes === 2 ? 'along x' : 'unit',
    series: series.map((one) => ({ ...one, dots: true })),
  });
}

/** Into each stage's part of the run's `folder`. */
export async function writeStagePictures(
  folder: string,
  field: Field,
  { network, window }: Growth,
  results: StageResult[],
  settings: Settings,
): Promise<void> {
  const save = async (stage: number, path: string, png: Promise<Uint8Array>): Promise<void> =>
    writeAtomic(join(folder, stageFolder(stage), path), await png);
  const { grid, channels, range } = field.card;
  const { zoom = [2, 4], zoom_filters: filters = ['linear', 'cubic', 'nearest'] } = settings;
  const view = { range: settings.normalize_view ? undefined : range, region: window.region };
  const levelsOver = async (size: number[], region: Region): Promise<Image[]> =>
    (await everyDetail(field, gridCoords(size, region))).map((data) => ({ data, size, channels }));

  for (const { stage, level, truth, prediction } of results) {
    const { region } = window;
    const pending = Object.entries({
      'gt/level.png': draw('Training level', { level }, { range: view.range }),
      'gt/truth.png': draw('Ground truth', { truth }, view),
      'gt/spectrum.png': drawSpectrum(truth, range),
      'pred/prediction.png': draw('Prediction', grid.length === 1 ? { truth, prediction } : { prediction }, view),
      'pred/spectrum.png': drawSpectrum(prediction, range),
      'pred/gradient.png': draw('Gradient magnitude', { 'per sample': gradientMagnitude(prediction) }, { region }),
      'etc/frequencies.png': drawFrequencyChoice(network, stage),
    });
    await Promise.all(pending.map(([path, png]) => save(stage, path, png)));
  }

  const beyond = extrapolationRegion(settings, network.domain);
  const dense = beyond.map(([low, high], axis) => Math.min(2 ** 16, Math.ceil((grid[axis] * (high - low)) / 2)));
  const extrapolated = await levelsOver(shrinkToFit(dense, MAX_EXTRAPOLATED), beyond);
  for (const { stage } of results) {
    const png = draw('Extrapolation', { model: extrapolated[stage] }, { ...view, region: beyond });
    await save(stage, 'pred/extrapolation.png', png);
  }

  for (const factor of [zoom].flat()) {
    const region: Region = window.region.map(([low, high]) => {
      const centre = (low + high) / 2;
      const half = (high - low) / 2 / factor;
      return [centre - half, centre + half];
    });
    const zoomed = await levelsOver(window.size, region);
    for (const { stage, truth } of results) {
      const classical = filters.map((name) => [name, resize(truth, truth.size, interpolations[name], factor)]);
      const signals = { model: zoomed[stage], ...Object.fromEntries(classical) };
      await save(stage, `zoom/${factor}x.png`, draw(`Zoom x ${factor}`, signals, { ...view, region }));
    }
  }
}

export function drawReport(
  title: string,
  card: ModelCard,
  results: StageResult[],
  window: Window,
  history: History,
): Promise<Uint8Array> {
  const isImage = window.size.length === 2;
  const figure = new Figure(title);
  const comparisons = results.map((result) => ({
    ...result,
    caption: `lod ${result.stage}: ${result.psnr.toFixed(1)} dB`,
  }));
  if (isImage) figure.addComparisons(comparisons, ['Level', 'Model', 'Error'], axesOf(card, window.region));
  for (const { caption, truth, prediction } of isImage ? [] : comparisons) {
    const x = gridCoords(truth.size, window.region).map((coordinate) => axisReading(card, 0, coordinate));
    const series = [seriesOf('level', truth), seriesOf('model', prediction)].map((one) => ({ ...one, x }));
    addPlot(figure, { title: caption, xLabel: physicalUnit(card) ?? 'samples', series, height: 110 });
  }
  addLossCurve(figure, history, { nameOf: (stage) => stage.replace('stage', 'lod') });
  return figure.toPng();
}

/** Tries a surrogate's file on whole held-out images, as a user would. That also settles its calibration. */

import { product } from '../../../../formats/array.ts';
import { type FigureFits, fittedFigures } from '../../../../runtime/beam/beam.ts';
import { type FigureName, figureNames } from '../../../../runtime/beam/figures.ts';
import { MEASURED } from '../../../../runtime/beam/sensor.ts';
import type { Quality, SearchCalibration } from '../../../../runtime/model/card.ts';
import { formatSetting } from '../../../../runtime/model/settings.ts';
import { openModel } from '../../../../runtime/node/index.ts';
import type { Comparison } from '../../../../runtime/report/figure.ts';
import type { PatternDataset } from '../data/dataset.ts';
import { fitFigures, litGroups } from '../data/figure-fits.ts';
import { darkOf } from '../data/samples.ts';
import { type Group, thinned } from '../data/split.ts';
import { exportSurrogate, type Surrogate, type SurrogateCard } from '../model/file.ts';
import { figureErrors, type ScoredShot, Scores } from '../output/scores.ts';
import { measureRecovery } from './recovery.ts';
import { isExact, type TrainingPlan } from './select.ts';
import { type Calibration, calibrate, type Miss } from './uncertainty.ts';

const MAX_VALUES = 2 ** 19;
const MIN_SHOTS = 3;
const DRAWN = 5;
/** Values of the beam that calibrate `std`, and a quarter as many of the background. */
const MAX_MISSES = 2 ** 15;
/** With fewer settings a direct fit of the figures cannot be judged. */
const MIN_SETTINGS = 6;

export interface Appraisal {
  quality: Pick<Quality, 'beamError' | 'noiseFloor' | 'figureErrors' | 'coverage' | 'recovery'>;
  search?: SearchCalibration;
  calibration?: Calibration;
  /** The figures that are better fitted directly than measured on the predicted image. */
  direct: FigureName[];
  comparisons: Comparison[];
}

export function directFits(plan: TrainingPlan, groups: Group[], names: readonly FigureName[]): FigureFits | undefined {
  const { centres, factors } = plan.data.scaling;
  return names.length > 0 ? { centres, factors, ...fitFigures(plan, groups, names) } : undefined;
}

/** Consecutive shots of each setting, since repeats show the noise. */
function chooseShots({ grid, channels }: PatternDataset, groups: Group[]): Group[] {
  const room = Math.max(MIN_SHOTS, Math.floor(MAX_VALUES / (product(grid) * channels)));
  const some = thinned(groups, room);
  return some.map((rows) => rows.slice(0, Math.floor(room / some.length)));
}

/** @param shot of a model whose `std` is the plain spread of its members */
function missesOf({ camera, scaling, channels }: PatternDataset, shot: ScoredShot, fold: number, most: number): Miss[] {
  const { truth, prediction, trust, onBeam, std = [] } = shot;
  const measured = [...trust.keys()].filter((i) => trust[i] === MEASURED);
  const [on, off] = [1, 0].map((side) => measured.filter((i) => onBeam[Math.floor(i / channels)] === side));
  const kept = thinned(on, Math.max(2, most));
  return [...kept, ...thinned(off, Math.max(8, kept.length >> 2))].map((i, k) => ({
    spread: (std[i] / scaling.span) ** 2,
    signal: Math.max(0, prediction.data[i] - (camera.pattern?.[i] ?? 0) - camera.dark / channels) / scaling.span,
    squared: ((prediction.data[i] - truth.data[i]) / scaling.span) ** 2,
    isOnBeam: k < kept.length,
    fold,
  }));
}

export async function appraise(plan: TrainingPlan, surrogate: Surrogate, card: SurrogateCard): Promise<Appraisal> {
  const { data, validation, training, heldOut, ensemble } = plan;
  const { params, settings } = data;
  const model = await openModel(
    exportSurrogate(ensemble > 1 ? { ...surrogate, calibration: [1, 0, 0] } : surrogate, card),
    { device: 'cpu' },
  );
  try {
    const groups = chooseShots(data, validation.groups);
    const rows = groups.flat();
    const drawn = thinned(groups, DRAWN).map(([row]) => row);
    const scores = new Scores(model, data.grid);
    const comparisons: Comparison[] = [];
    const misses: Miss[][] = [];
    for (const [g, group] of groups.entries()) {
      for (const row of group) {
        const shot = await scores.add(settings[row], await data.measured(row), g);
        if (ensemble > 1) misses.push(missesOf(data, shot, g % 2, Math.ceil(MAX_MISSES / rows.length)));
        const caption = `row ${row + 1}${params.length === 1 ? `: ${formatSetting(params[0], settings[row][0])}` : ''}`;
        if (drawn.includes(row)) comparisons.push({ caption, ...shot.shown });
      }
    }
    const { psnr, rmse, ...quality } = scores.quality;

    // A smooth fit cannot say that the beam is gone, so a scan with such settings keeps to its images.
    const canFit =
      heldOut.length > 0 && !surrogate.drift && !data.isEverDark && litGroups(data, training).length >= MIN_SETTINGS;
    const fits = directFits(plan, training, canFit ? figureNames : []);
    const errors = quality.figureErrors;
    const fitted = fits
      ? scores.figures.map(({ measured, predicted }, i) => ({
          measured,
          predicted: { ...predicted, ...fittedFigures(fits, settings[rows[i]]) },
        }))
      : [];
    const rivals = figureErrors(fitted);
    const direct = errors && rivals ? figureNames.filter((name) => rivals[name] <= errors[name]) : [];
    for (const name of direct) if (errors && rivals) errors[name] = rivals[name];

    const { calibration, coverage } =
      ensemble > 1 ? calibrate(misses.flat(), darkOf(data)) : { ...quality, calibration: surrogate.calibration };
    // A network can use the time that inverting takes. An exact variant has none to lose.
    const { search, recovery } = await measureRecovery(plan, model, surrogate.parts.every(isExact) ? 0.25 : 0.08);
    return { quality: { ...quality, coverage, recovery }, search, calibration, direct, comparisons };
  } finally {
    await model.close();
  }
}

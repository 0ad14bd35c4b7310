/** Scores burst models and the baselines on test sets: each burst alone, and then the mean. */

import { InputError } from '../../../../../formats/errors.ts';
import { readBytes } from '../../../../../formats/node/files.ts';
import { describeIdle } from '../../../../../formats/options.ts';
import { moments } from '../../../../../numerics/metrics.ts';
import { type BurstModel, openBurstModel } from '../../../../../runtime/burst/model.ts';
import { type Lpips, openLpips } from '../../../../../runtime/model/lpips.ts';
import { type BackendOptions, nodeBackend } from '../../../../../runtime/node/backend.ts';
import { track, type Watch } from '../../../../../runtime/progress.ts';
import type { Contender } from '../../compat/experiment.ts';
import type { Gain } from '../../compat/sets/denoising.ts';
import { asSaved } from '../../compat/sets/opencv-png.ts';
import type { BurstSet } from '../../data/burst-set.ts';
import type { BurstEvaluationOptions } from '../../options.ts';
import { drawStrips, type Strip, shown } from './picture.ts';
import { baselinesFor, choosePredictor, type Predictor } from './predictors.ts';
import { type Published, publishedFor } from './published.ts';
import { checkScorable, isConstant, type Protocol, type Scores, score } from './scores.ts';
import { modeOf, type Suite, suitesAt } from './suites.ts';

/** Bursts in the picture, shared among the suites. */
const STRIPS = 4;

interface ScoringOptions extends BurstEvaluationOptions, BackendOptions, Watch {
  /** The noise level as a number, or none for all. */
  gain?: Gain;
  /** Pass over a set that no model is for, as when all of an experiment's sets are tried. */
  skipsUnfit?: boolean;
}

export interface Row extends Scores {
  name: string;
  source: Predictor['source'];
  frames: number;
  /** The PSNR of each burst. */
  perBurst: number[];
}

export interface Table extends Protocol, Pick<Suite, 'set' | 'path' | 'mode' | 'gain'> {
  bursts: string[];
  rows: Row[];
  published: Published;
}

export interface BurstEvaluation {
  device: string;
  tables: Table[];
  warnings: string[];
  draw(): Promise<Uint8Array>;
}

function titleOf({ set, mode, gain }: Suite): string {
  return [set, mode, ...(gain ? [`gain ${gain}`] : [])].join(', ');
}

function rowOf({ name, source, burstSize }: Predictor, scores: Scores[], frames: number): Row {
  const mean = (key: keyof Scores): number => moments(scores.map((one) => Number(one[key]))).mean;
  const means = { psnr: mean('psnr'), ssim: mean('ssim'), ...('lpips' in scores[0] && { lpips: mean('lpips') }) };
  return { name, source, frames: burstSize ?? frames, ...means, perBurst: scores.map(({ psnr }) => psnr) };
}

interface Scoring {
  lpips?: Lpips;
  /** How many bursts of each suite are drawn. */
  drawn: number;
  strips: Strip[];
  warnings: string[];
  /** Takes the share of a suite that is done. */
  report(suite: Suite, share: number): void;
}

async function anyHasDetail(set: BurstSet): Promise<boolean> {
  for (const index of set.names.keys()) if (!isConstant(await set.read(index))) return true;
  return false;
}

async function scoreSuite(suite: Suite, set: BurstSet, predictors: Predictor[], scoring: Scoring): Promise<Table> {
  const { protocol, path, mode, gain } = suite;
  const every = Math.ceil(set.names.length / scoring.drawn);
  const scored: { burst: string; scores: Scores[]; frames: number }[] = [];
  let hasDetail: boolean | undefined;
  for (const [index, burst] of set.names.entries()) {
    scoring.report(suite, index / set.names.length);
    const example = await set.read(index);
    checkScorable(example, protocol, `${burst} in ${path}`);
    if (isConstant(example)) {
      hasDetail ??= scored.length > 0 || (await anyHasDetail(set));
      const fate = hasDetail ? 'is left out' : 'says nothing of detail';
      scoring.warnings.push(`${burst} ${fate}: its truth is constant.`);
      if (hasDetail) continue;
    }
    const scores: Scores[] = [];
    const cells: Strip['cells'] = [];
    for (const predictor of predictors) {
      const prediction = asSaved(await predictor.predict(example, burst));
      const result = await score(prediction, example, protocol, scoring.lpips);
      if (!result) continue;
      scores.push(result);
      const frames = predictor.burstSize ? ` (${predictor.burstSize})` : '';
      const caption = `${predictor.name}${frames}: ${result.psnr.toFixed(2)} dB`;
      if (index % every === 0) cells.push({ caption, picture: shown(prediction, example) });
    }
    if (scores.length < predictors.length) {
      scoring.warnings.push(`${burst} is left out: its frames and its truth agree nowhere after alignment.`);
      continue;
    }
    scored.push({ burst, scores, frames: example.frames.shape[0] });
    if (cells.length === 0) continue;
    const title = `${burst} (${titleOf(suite)}). PSNR in ${protocol.colourSpace}, peak 1, border ${protocol.border}`;
    scoring.strips.push({ title, cells: [...cells, { caption: 'truth', picture: shown(example.truth, example) }] });
  }
  if (scored.length === 0)
    throw new InputError(`No burst of ${path} agrees with its truth after alignment. Check the set.`);
  const scoresOf = (row: number): Scores[] => scored.map(({ scores }) => scores[row]);
  const rows = predictors.map((predictor, row) => rowOf(predictor, scoresOf(row), scored[0].frames));
  const bursts = scored.map(({ burst }) => burst);
  return { set: suite.set, path, mode, gain, ...protocol, bursts, rows, published: publishedFor(suite) };
}

function checkNames(contenders: Contender[]): void {
  const seen = new Set<string>();
  for (const { uniqueName } of contenders) {
    if (seen.has(uniqueName.toLowerCase())) {
      throw new InputError(`Two models are called "${uniqueName}": rename one, or give each a unique_name.`);
    }
    seen.add(uniqueName.toLowerCase());
  }
}

type Entrant = Contender & { model?: BurstModel };

function fits({ model }: Entrant, suite: Suite): boolean {
  return !model || modeOf(model.channels) === suite.mode;
}

/** Every model must have a set to be scored on, and every set a model. */
async function planSuites(entrants: Entrant[], paths: string[], options: ScoringOptions): Promise<Suite[]> {
  const { mode, gain, seed = 0, skipsUnfit } = options;
  const modes = mode ? [mode] : [...new Set(entrants.flatMap(({ model }) => (model ? [modeOf(model.channels)] : [])))];
  const suites: Suite[] = [];
  for (const path of paths) {
    const all = await suitesAt(path, { modes, gain, seed });
    const fit = all.filter((suite) => (mode ?? suite.mode) === suite.mode && entrants.some((one) => fits(one, suite)));
    if (fit.length === 0 && !skipsUnfit) {
      const takes = entrants.map(
        ({ displayName, model }) => `${displayName} takes ${model ? modeOf(model.channels) : mode}`,
      );
      const conflict = mode && mode !== all[0].mode ? `the mode is ${mode}` : takes.join(', ');
      throw new InputError(`${path} gives ${all[0].mode} bursts, but ${conflict}: give a model and a set of one mode.`);
    }
    suites.push(...fit);
  }
  const idle = entrants.find((one) => !suites.some((suite) => fits(one, suite)));
  // With a mode, an experiment's models of other modes are meant to rest.
  if (idle && (!mode || suites.length === 0)) {
    throw new InputError(`None of the sets has bursts for ${idle.displayName}: add one, or leave that model out.`);
  }
  const unused = describeIdle(options, [
    [suites.every(({ set }) => set !== 'photographs'), ['seed'], 'no bursts are made from photographs'],
    [suites.every((suite) => suite.mode === 'raw'), ['noiseLevel', 'estimateNoise'], 'no denoiser is scored'],
  ]);
  for (const line of unused) options.reporter?.message?.(line);
  return suites;
}

/** @param paths test sets in their published layouts, or folders of photographs to make bursts from */
export async function evaluateBursts(
  contenders: Contender[],
  paths: string[],
  options: ScoringOptions = {},
): Promise<BurstEvaluation> {
  if (options.predictions) checkNames(contenders);
  const backend = await nodeBackend(options);
  const entrants: Entrant[] = [];
  let lpips: Lpips | undefined;
  try {
    for (const contender of contenders) {
      const { file } = contender;
      const path = typeof file === 'string' ? file : undefined;
      const bytes = typeof file === 'string' ? await readBytes(file) : file;
      entrants.push({ ...contender, model: bytes && (await openBurstModel(bytes, backend, path)) });
    }
    if (options.lpips) lpips = await openLpips(await readBytes(options.lpips), backend, options.lpips);
    const suites = await planSuites(entrants, paths, options);
    const tell = track('scoring', options);
    const report: Scoring['report'] = (suite, share) => tell((suites.indexOf(suite) + share) / suites.length);
    const scoring: Scoring = { lpips, drawn: Math.ceil(STRIPS / suites.length), strips: [], warnings: [], report };
    const tables: Table[] = [];
    for (const suite of suites) {
      const set = await suite.open();
      try {
        const names = set.names.slice(0, options.limit);
        const models = entrants
          .filter((one) => fits(one, suite))
          .map((one) => choosePredictor(one, one.model, suite, names, options));
        options.reporter?.message?.(
          `Scoring ${names.length} burst(s) on onnxruntime, ${backend.device}: ${titleOf(suite)}.`,
        );
        tables.push(
          await scoreSuite(suite, { names, read: set.read }, [...models, ...baselinesFor(suite.mode)], scoring),
        );
      } finally {
        set.close?.();
      }
    }
    tell(1);
    return {
      device: backend.device,
      tables,
      warnings: [...new Set(scoring.warnings)],
      draw: () => drawStrips(scoring.strips),
    };
  } finally {
    await Promise.all([lpips?.release(), ...entrants.map(({ model }) => model?.release())]);
  }
}

/** Scores burst models and the baselines on test sets: each burst alone, and then the mean. */
import { InputError } from '../../../../../formats/errors.ts';
import { readBytes } from '../../../../../formats/node/files.ts';
import { type BurstModel, openBurstModel } from '../../../../../runtime/burst/model.ts';
import { type Lpips, openLpips } from '../../../../../runtime/model/lpips.ts';
import { type BackendOptions, nodeBackend } from '../../../../../runtime/node/backend.ts';
import type { Contender } from '../../compat/experiment.ts';
import type { Gain } from '../../compat/sets/denoising.ts';
import { asSaved } from '../../compat/sets/opencv-png.ts';
import type { BurstSet } from '../../data/burst-set.ts';
import { baselinesFor, type Method, type MethodOptions, methodOf } from './methods.ts';
import { drawStrips, type Strip, shown } from './picture.ts';
import { type Published, publishedFor } from './published.ts';
import { checkScorable, type Protocol, type Scores, score } from './scores.ts';
import { type Mode, modeOf, type Suite, suitesAt } from './suites.ts';

/** Bursts in the picture, shared among the suites. */
const STRIPS = 4;

export interface BurstEvaluationOptions extends BackendOptions, MethodOptions {
  /** Default: whatever each model takes. */
  mode?: Mode;
  /** The noise level. Default: all that a set has. */
  gain?: Gain;
  /** Of the bursts that are made from photographs. Default 0. */
  seed?: number;
  /** Score only the first so many bursts of each set. */
  limit?: number;
  /** The path of an LPIPS network. */
  lpips?: string;
  /** Pass over a set that no model is for, as when all of an experiment's sets are tried. */
  skipsUnfit?: boolean;
  onMessage?(line: string): void;
}

export interface Row extends Scores {
  name: string;
  source: Method['source'];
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

export function titleOf({ set, mode, gain }: Pick<Suite, 'set' | 'mode' | 'gain'>): string {
  return [set, mode, ...(gain ? [`gain ${gain}`] : [])].join(', ');
}

function rowOf({ name, source, burstSize }: Method, scores: Scores[], frames: number): Row {
  const mean = (key: keyof Scores): number => scores.reduce((sum, one) => sum + Number(one[key]), 0) / scores.length;
  const means = { psnr: mean('psnr'), ssim: mean('ssim'), ...('lpips' in scores[0] && { lpips: mean('lpips') }) };
  return { name, source, frames: burstSize ?? frames, ...means, perBurst: scores.map(({ psnr }) => psnr) };
}

interface Session {
  lpips?: Lpips;
  /** How many bursts of each suite are drawn. */
  drawn: number;
  strips: Strip[];
  warnings: string[];
}

async function scoreSuite(suite: Suite, set: BurstSet, methods: Method[], session: Session): Promise<Table> {
  const { protocol, path, mode, gain } = suite;
  const every = Math.ceil(set.names.length / session.drawn);
  const scored: { burst: string; scores: Scores[]; frames: number }[] = [];
  for (const [index, burst] of set.names.entries()) {
    const example = await set.read(index);
    checkScorable(example, protocol, `${burst} in ${path}`);
    const scores: Scores[] = [];
    const cells: Strip['cells'] = [];
    for (const method of methods) {
      const prediction = asSaved(await method.predict(example, burst));
      const result = await score(prediction, example, protocol, session.lpips);
      if (!result) continue;
      scores.push(result);
      const caption = `${method.name}${method.burstSize ? ` (${method.burstSize})` : ''}: ${result.psnr.toFixed(2)} dB`;
      if (index % every === 0) cells.push({ caption, picture: shown(prediction, example) });
    }
    if (scores.length < methods.length) {
      session.warnings.push(`${burst} is left out: its frames and its truth agree nowhere after alignment.`);
      continue;
    }
    scored.push({ burst, scores, frames: example.frames.shape[0] });
    if (cells.length === 0) continue;
    const title = `${burst} (${titleOf(suite)}). PSNR in ${protocol.colourSpace}, peak 1, border ${protocol.border}`;
    session.strips.push({ title, cells: [...cells, { caption: 'truth', picture: shown(example.truth, example) }] });
  }
  if (scored.length === 0)
    throw new InputError(`No burst of ${path} agrees with its truth after alignment. Check the set.`);
  const rows = methods.map((method, i) =>
    rowOf(
      method,
      scored.map(({ scores }) => scores[i]),
      scored[0].frames,
    ),
  );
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
async function planSuites(entrants: Entrant[], paths: string[], options: BurstEvaluationOptions): Promise<Suite[]> {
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
      throw new InputError(
        `${path} gives ${all[0].mode} bursts, but ${mode && mode !== all[0].mode ? `the mode is ${mode}` : takes.join(', ')}: give a model and a set of one mode.`,
      );
    }
    suites.push(...fit);
  }
  const idle = entrants.find((one) => !suites.some((suite) => fits(one, suite)));
  // With a mode, an experiment's models of other modes are meant to rest.
  if (idle && (!mode || suites.length === 0)) {
    throw new InputError(`None of the sets has bursts for ${idle.displayName}: add one, or leave that model out.`);
  }
  return suites;
}

/** @param paths test sets in their published layouts, or folders of photographs to make bursts from */
export async function evaluateBursts(
  contenders: Contender[],
  paths: string[],
  options: BurstEvaluationOptions = {},
): Promise<BurstEvaluation> {
  if (options.predictions) checkNames(contenders);
  const backend = await nodeBackend(options);
  const entrants: Entrant[] = [];
  const session: Session = { drawn: 1, strips: [], warnings: [] };
  try {
    for (const contender of contenders) {
      const { file } = contender;
      entrants.push({
        ...contender,
        model: file ? await openBurstModel(await readBytes(file), backend, file) : undefined,
      });
    }
    if (options.lpips) session.lpips = await openLpips(await readBytes(options.lpips), backend, options.lpips);
    const suites = await planSuites(entrants, paths, options);
    session.drawn = Math.ceil(STRIPS / suites.length);
    const tables: Table[] = [];
    for (const suite of suites) {
      const set = await suite.open();
      try {
        const names = set.names.slice(0, options.limit);
        const models = entrants
          .filter((one) => fits(one, suite))
          .map((one) => methodOf(one, one.model, suite, names, options));
        options.onMessage?.(`Scoring ${names.length} burst(s) on onnxruntime, ${backend.device}: ${titleOf(suite)}.`);
        tables.push(await scoreSuite(suite, { names, read: set.read }, [...models, ...baselinesFor(suite)], session));
      } finally {
        set.close?.();
      }
    }
    return { device: backend.device, tables, warnings: session.warnings, draw: () => drawStrips(session.strips) };
  } finally {
    await Promise.all([session.lpips?.release(), ...entrants.map(({ model }) => model?.release())]);
  }
}

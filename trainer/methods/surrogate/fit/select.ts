/**
 * From data to a surrogate, in three phases. The candidates race on the training settings; the promising ones train
 * on, and are scored and blended on the held-out settings; the chosen ones finish on all the data.
 */
import { InputError } from '../../../../formats/errors.ts';
import { psnr } from '../../../../numerics/metrics.ts';
import { DivergenceError } from '../../../core/loop.ts';
import { portions, type Run } from '../../../core/run.ts';
import type { PatternDataset } from '../data/dataset.ts';
import type { Group } from '../data/split.ts';
import type { Part } from '../model/file.ts';
import { variants } from '../model/variants/index.ts';
import type { Member, Stage, VariantName } from '../model/variants/variant.ts';
import { chooseShares, mix } from './blend.ts';
import type { ValidationSet } from './validation.ts';

/** Each racer's share of what is left of the budget when its turn comes. */
const RACE: [VariantName, number][] = [
  ['kernel', 0],
  ['moving', 0],
  ['wave', 0.18],
  ['modal', 0.06],
  ['siren', 0.12],
];
/** Short runs flatter the quick, so a network stays in if its error is within this factor (1.5 dB) of the best. */
const STILL_IN = 1.41;
/** `moving` is done when a network has just begun, so only a lead of this factor (6 dB) lets it end the race. */
const OUTRUN = 4;
/** The share of the time after the race that is spent before the held-out settings are given up. */
const BEFORE_FINISH = 0.5;
/** Each model of an ensemble leaves out one of so many slices of the settings, to disagree where data is thin. */
const MIN_SLICES = 5;

export interface TrainingPlan {
  run: Run;
  data: PatternDataset;
  training: Group[];
  heldOut: Group[];
  /** On the held-out settings, or on the training ones if none is held out. */
  validation: ValidationSet;
  variant: VariantName | 'auto';
  /** Train this, in place of a fresh model of `variant`. */
  initial?: Member;
  ensemble: number;
  learningRate?: number;
}

export interface Selection {
  /** Not yet trained on the held-out settings: this is what the quality figures describe. */
  tested: Part[];
  /** Their mean squared error on the validation set. */
  error: number;
  /** PSNR of each racer. */
  race?: Record<string, number>;
}

export function isExact({ members }: Part): boolean {
  return Boolean(variants[members[0].variant].isExact);
}

function stageOf(plan: TrainingPlan, name: string, share: number, groups: Group[], isScored: boolean): Stage {
  const { run, data, validation, learningRate } = plan;
  const score = isScored && plan.heldOut.length > 0 ? (member: Member) => validation.score(member) : undefined;
  return { run, name, share, data, groups, learningRate, score };
}

function sliceFor(groups: Group[], model: number, ensemble: number): Group[] {
  const slices = Math.max(MIN_SLICES, ensemble);
  return ensemble > 1 && groups.length >= 2 * MIN_SLICES ? groups.filter((_, g) => (g + 1) % slices !== model) : groups;
}

async function race(plan: TrainingPlan): Promise<{ finalists: Member[]; scores: Record<string, number> }> {
  const { run, data, validation } = plan;
  const results: { member: Member; error: number }[] = [];
  for (const [name, share] of RACE) {
    if (variants[name].objection?.({ data, groups: plan.training })) continue;
    try {
      const member = await variants[name].start(stageOf(plan, `race ${name}`, share, plan.training, true));
      results.push({ member, error: await validation.score(member) });
    } catch (error) {
      if (!(error instanceof DivergenceError)) throw error;
      run.say(`${name} diverged, and is out of the race.`);
    }
  }
  const scores = Object.fromEntries(results.map(({ member, error }) => [member.variant, psnr(error, 1)]));
  const listed = Object.entries(scores).map(([name, score]) => `${name} ${score.toFixed(1)} dB`);
  run.say(`Race on held-out settings (PSNR, with the images' range as the peak): ${listed.join(', ')}.`);
  const leastOf = (isMoving: boolean): number =>
    Math.min(...results.filter(({ member }) => (member.variant === 'moving') === isMoving).map(({ error }) => error));
  const limit = Math.min(STILL_IN * leastOf(false), OUTRUN * leastOf(true));
  const finalists = results.filter(({ member, error }) => member.variant === 'kernel' || error <= limit);
  return { finalists: finalists.map(({ member }) => member), scores };
}

/** Hands out `total` of the remaining budget in equal stages. An exact variant takes no steps, so it takes no turn. */
function turns(names: VariantName[], ensemble: number, total: number): (name: VariantName) => number {
  const count = ensemble * names.filter((name) => !variants[name].isExact).length;
  const next = portions(total);
  return (name) => (variants[name].isExact ? 0 : next(1 / count));
}

/** For each candidate, the ensemble's members, trained without the held-out settings. */
async function trainCandidates(
  plan: TrainingPlan,
  candidates: { name: VariantName; from?: Member }[],
  total: number,
): Promise<Member[][]> {
  const { ensemble } = plan;
  const names = candidates.map(({ name }) => name);
  const shareFor = turns(names, ensemble, total);
  const trained: Member[][] = [];
  for (const { name, from } of candidates) {
    const members: Member[] = [];
    for (let k = 0; k < ensemble; k++) {
      const groups = sliceFor(plan.training, k, ensemble);
      const stage = stageOf(plan, ensemble > 1 ? `${name} ${k + 1}` : name, shareFor(name), groups, true);
      // Networks differ most if each starts afresh. Fresh optics might end in a worse minimum, and a fresh exact fit
      // would be the same.
      const parent = k === 0 || name === 'wave' || variants[name].isExact ? (from ?? members[0]) : undefined;
      if (parent && variants[name].isExact && ensemble === 1) members.push(parent);
      else members.push(await (parent ? variants[name].improve(parent, stage) : variants[name].start(stage)));
    }
    trained.push(members);
  }
  return trained;
}

/** Trains the chosen parts on with the held-out settings too. */
export async function finish(plan: TrainingPlan, parts: Part[]): Promise<Part[]> {
  const { ensemble } = plan;
  const names = parts.map(({ members }) => members[0].variant);
  const shareFor = turns(names, ensemble, 1);
  const finished: Part[] = [];
  // Exact variants go first, so that their fit comes out of the budget and not on top of it.
  for (const { share, members } of parts.toSorted((a, b) => +isExact(b) - +isExact(a))) {
    const improved: Member[] = [];
    for (const [k, member] of members.entries()) {
      const name = `${member.variant}${ensemble > 1 ? ` ${k + 1}` : ''} on all data`;
      const groups = [...sliceFor(plan.training, k, ensemble), ...plan.heldOut];
      const stage = stageOf(plan, name, shareFor(member.variant), groups, false);
      improved.push(await variants[member.variant].improve(member, stage));
    }
    finished.push({ share, members: improved });
  }
  return finished.sort((a, b) => b.share - a.share);
}

export async function select(plan: TrainingPlan): Promise<Selection> {
  const { validation, variant, initial, ensemble } = plan;
  const canTest = plan.heldOut.length > 0;
  if (!canTest && ensemble > 1)
    throw new InputError(
      'An ensemble is calibrated on held-out settings, so it needs at least four distinct settings.',
    );
  const objection = variant !== 'auto' && variants[variant].objection?.({ data: plan.data, groups: plan.training });
  if (objection) throw new InputError(`The variant "${variant}" ${objection}: use "auto".`);
  const raced = variant === 'auto' && canTest ? await race(plan) : undefined;
  const candidates = raced?.finalists.map((from) => ({ name: from.variant, from })) ?? [
    { name: variant === 'auto' ? 'kernel' : variant, from: initial },
  ];
  const trained = await trainCandidates(plan, candidates, canTest ? BEFORE_FINISH : 1);

  const answers: Float32Array[] = [];
  for (const members of trained) {
    const own: Float32Array[] = [];
    for (const member of members) own.push(await validation.answer(member));
    answers.push(mix(own, new Array(ensemble).fill(1 / ensemble)));
  }
  const shares = chooseShares(answers, validation);
  const tested = trained.map((members, i) => ({ share: shares[i], members })).filter(({ share }) => share > 0);
  return { tested, error: validation.errorOf(mix(answers, shares)), race: raced?.scores };
}

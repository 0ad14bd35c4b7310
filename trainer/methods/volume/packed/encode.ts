/** From a volume to its packed file. Every figure comes from decoding the file's own bytes. */

import { openField } from '../../../../runtime/model/field.ts';
import type { Coding } from '../../../../runtime/model/packed/block.ts';
import { filterOf } from '../../../../runtime/model/packed/payload.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { unpackingWorkers } from '../../../../runtime/node/unpack-workers.ts';
import { portions, type Run } from '../../../core/run.ts';
import { labelOf, type SourceVolume } from '../data/series.ts';
import type { Voxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { assertWithinBound, measure, type VolumeQuality } from '../output/correct.ts';
import { Envelope } from './envelope.ts';
import { EXAMPLES, FilterFit, type Rounded } from './fit-filter.ts';
import { Packer, type Trial } from './packer.ts';
import { chooseCoding, costOf, meet } from './search.ts';

/** The filter's budget is spent in these rounds. */
const ROUNDS = [1, 2, 4, 8].map((part) => part / 15);
/** Without a budget from the user, a round that gains less than this share of the file is the last. */
const LITTLE = 0.004;
/** Fewer bytes of coefficients than this never repay a filter. */
const LEAST_FOR_FILTER = 4000;
/** The filter is most of the time of decoding, so a volume of many blocks gets a narrow one. */
const WIDTH = 24;
const NARROW = 8;
/** Of a time budget, for the last passes over the blocks: as a multiple of what choosing the transform took. */
const FINISHING = 1.5;

interface Packing {
  plan: Plan;
  member: SourceVolume;
  voxels: Voxels;
  threads?: number;
  signal?: AbortSignal;
}

/** The best filter of the rounds, if it repays its bytes. */
async function fitFilter(
  run: Run,
  { plan, member }: Packing,
  packer: Packer,
  coding: Coding,
): Promise<Rounded | undefined> {
  const plain = await packer.trial(coding, { measures: true, examples: EXAMPLES });
  const fit = new FilterFit(plain);
  const { budget } = run;
  const kept = 'seconds' in budget ? (FINISHING * run.seconds) / Math.max(1e-3, budget.seconds - run.seconds) : 0;
  const shareOf = portions(Math.max(0.1, 1 - kept));
  let weights = fit.firstWeights(packer.isSampled ? NARROW : WIDTH, plan.seed);
  let best: Rounded | undefined;
  for (const [round, part] of ROUNDS.entries()) {
    ({ weights } = await run.fit(`${labelOf(member)}, filter ${round + 1}`, shareOf(part), fit.problem(plan, weights)));
    const rounded = fit.round(weights);
    const progress = rounded.gain - rounded.bytes - (best ? best.gain - best.bytes : Number.NEGATIVE_INFINITY);
    if (progress > 0) best = rounded;
    if (plan.untilFlat && (progress < LITTLE * plain.bytes || rounded.gain < rounded.bytes / 2)) break;
  }
  if (!best) return undefined;
  const filtered = await packer.trial({ ...coding, filter: filterOf(best.stored) }, { measures: true });
  return costOf(filtered) + best.bytes < costOf(plain) ? best : undefined;
}

async function packBlocks(run: Run, packing: Packing, envelope: Envelope): Promise<{ trial: Trial; filter?: Rounded }> {
  const { range } = packing.voxels;
  const packer = new Packer(packing.voxels, packing);
  try {
    if (range[0] === range[1]) {
      return {
        trial: await packer.trial({ range, isSplit: [true, true, true], step: 1, correction: 0 }, { isWhole: true }),
      };
    }
    const { coding, bytes } = await chooseCoding(packer, envelope.targets());
    const filter = bytes < LEAST_FOR_FILTER ? undefined : await fitFilter(run, packing, packer, coding);
    const filtered = { ...coding, filter: filter && filterOf(filter.stored) };
    return { trial: await meet(packer, filtered, envelope.targets(filter?.stored), true), filter };
  } finally {
    await packer.close();
  }
}

export async function packVolume(run: Run, packing: Packing): Promise<{ bytes: Uint8Array; quality: VolumeQuality }> {
  const { plan, member, voxels, threads } = packing;
  const envelope = new Envelope(plan, member, voxels);
  const { trial, filter } = await packBlocks(run, packing, envelope);
  const contents = { ...trial.coding, filter: filter?.stored, blocks: trial.results.map(({ bytes }) => bytes) };
  const field = await openField(envelope.file(contents), await nodeBackend({ device: 'cpu' }));
  field.workers = field.packed && unpackingWorkers(field, field.packed, threads);
  const quality = await measure(field, voxels).finally(() => field.close());
  assertWithinBound(quality, plan.maxError);
  return { bytes: envelope.file(contents, quality, run.steps), quality };
}

/** What packing would make of a volume that a run has given a network. */
import { guarded } from '../../../../formats/node/overwrite.ts';
import { psnr } from '../../../../numerics/metrics.ts';
import { sourceBytes } from '../data/series.ts';
import { readVoxels } from '../data/voxels.ts';
import type { VolumeRun } from '../output/report.ts';
import { Workspace } from '../output/workspace.ts';
import { Envelope } from './envelope.ts';
import { Packer } from './packer.ts';
import { chooseCoding, meet } from './search.ts';

/** One line on the middle volume of the run, from really packing it, or a sample of its blocks, without a filter. */
export const packedOutlook = guarded(async (run: VolumeRun, threads?: number): Promise<string | undefined> => {
  const trained = run.volumes.filter(({ steps }) => steps > 0);
  const result = trained[trained.length >> 1];
  const plan = await new Workspace(run.output).readPlan();
  const member = plan.members.find(({ step }) => step === result?.step);
  if (plan.variant || !member) return undefined;
  const voxels = await readVoxels(member, plan.reading);
  const { maxError } = plan;
  const ratio = maxError ? undefined : result.ratio;
  const envelope = new Envelope({ ...plan, ratio, psnr: maxError && plan.psnr }, member, voxels);
  const packer = new Packer(voxels, { threads });
  try {
    const chosen = await chooseCoding(packer, envelope.targets());
    const { coding } =
      packer.isSampled || maxError ? chosen : await meet(packer, chosen.coding, envelope.targets(), true);
    const { bytes, squares } = await packer.trial(coding, { measures: true });
    const reached = psnr(squares / (voxels.data.length - voxels.missing), voxels.range[1] - voxels.range[0]);
    const packedRatio = sourceBytes(plan) / (bytes + envelope.overhead());
    const figures = maxError
      ? `${packedRatio.toFixed(1)}:1 within this bound, against ${result.ratio.toFixed(1)}:1`
      : `${reached.toFixed(0)} dB at this size, against ${result.psnr.toFixed(0)}`;
    const basis = packer.isSampled ? ', judging by a sample of it' : '';
    return `\`variant\` packed would give ${result.source} about ${figures}${basis}. Only fieldcast reads such a file.`;
  } finally {
    await packer.close();
  }
});

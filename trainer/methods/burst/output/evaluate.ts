/** Burst models on test sets: one model and any that it is compared with, or those of an experiment. */
import { existsSync } from 'node:fs';
import { InputError } from '../../../../formats/errors.ts';
import { checkOptions } from '../../../../formats/options.ts';
import type { BackendOptions } from '../../../../runtime/node/backend.ts';
import type { Watch } from '../../../../runtime/progress.ts';
import { contenderOf, type Experiment, readExperiment } from '../compat/experiment.ts';
import { type BurstEvaluationOptions, burstEvaluationSchema } from '../options.ts';
import { type BurstEvaluation, evaluateBursts } from './evaluation/tables.ts';

/** An entry may be the name of a set whose path the experiment gives. Without any, all its test sets are tried. */
function locateSets(data: string[], { sets }: Experiment): string[] {
  const paths = data.flatMap((given) =>
    Object.hasOwn(sets, given) && sets[given].length && !existsSync(given) ? sets[given] : given,
  );
  if (data.length === 0) paths.push(...[sets.synburst, sets.burstsr, sets.denoise].flatMap((some) => some ?? []));
  if (paths.length > 0) return [...new Set(paths)];
  throw new InputError('Give a test set or a folder of photographs after the model.');
}

export async function evaluateBurst(
  { model, experiment: file }: { model?: string | Uint8Array; experiment?: string },
  data: string[],
  options: BurstEvaluationOptions & BackendOptions & Watch,
): Promise<BurstEvaluation> {
  const { compare = [], burstSize, noiseLevel } = checkOptions(burstEvaluationSchema, options);
  const experiment = file ? await readExperiment(file) : { contenders: [], sets: {}, warnings: [] };
  for (const warning of experiment.warnings) options.reporter?.message?.(`Warning: ${warning}`);
  const models = model ? [model, ...compare] : compare;
  if (burstSize && models.length === 0) {
    throw new InputError(`\`burstSize\` does not change the models of ${file}: give each its burst_sz there.`);
  }
  const added = models.flatMap((one) => [...new Set([burstSize].flat())].map((size) => contenderOf(one, size)));
  return evaluateBursts([...experiment.contenders, ...added], locateSets(data, experiment), {
    ...options,
    gain: noiseLevel === 'all' ? undefined : noiseLevel,
    predictions: options.predictions ?? experiment.predictions,
    skipsUnfit: data.length === 0 || data.includes('denoise'),
  });
}

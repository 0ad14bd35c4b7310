import type { AxesOption } from '../../../formats/frames.ts';
import type { Reporter } from '../../../runtime/progress.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { OutputOptions } from '../../core/outputs.ts';
import { type MrNetConfig, rules } from './compat/config.ts';
import type { Sampler } from './data/samplers.ts';
import type { StageResult } from './fit/grow.ts';
import type { Loss } from './fit/losses.ts';
import type { Variant } from './model/network.ts';

/** A reporter that also hears of each of an MR-Net's stages. */
export interface MrNetReporter extends Reporter {
  /** Called as each stage is finished. */
  stage?(result: StageResult): void | Promise<void>;
}

/** The options of `trainMrNet`. */
export interface MrNetOptions extends RunOptions, OutputOptions, AxesOption {
  /** A YAML or JSON file of the original's keys, or those keys as an object. What it leaves out is chosen. */
  config?: string | MrNetConfig;
  /** Keys that take the place of the config's. The next four options win over both. */
  overrides?: MrNetConfig;
  variant?: Variant;
  stages?: number;
  /** The most weights. */
  parameters?: number;
  period?: number;
  /** An MR-Net, as a path or bytes, whose stages are kept. By default one more is added. */
  from?: string | Uint8Array;
  /** In place of the config's `sampling_scheme`. */
  sampler?: Sampler;
  /** In place of the config's `loss_function`. It is given derivatives if the config's `attributes` has `d1`. */
  loss?: Loss;
  reporter?: MrNetReporter;
  /** False leaves the pictures out of the run folder, and their time to training. */
  pictures?: boolean;
}

export const mrNetSchema = runSchema.safeExtend({
  variant: rules.model.optional(),
  stages: rules.max_stages.optional(),
  parameters: rules.max_parameters.optional(),
  period: rules.period.optional(),
});

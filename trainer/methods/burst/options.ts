import { z } from 'zod';
import { choice, exclusive, whole } from '../../../formats/options.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { OutputOptions } from '../../core/outputs.ts';
import { multipleOf } from './model/network.ts';
import { presets } from './model/presets.ts';

/** The options of `trainBurst`. */
export interface BurstTrainingOptions extends RunOptions, OutputOptions {
  /** The network and its recipe: `merge-denoise-gray`, `merge-denoise-color`, a `small` one, or a published preset. */
  variant?: string;
  /** @deprecated Use `variant`. */
  preset?: string;
  /** A model of the same size, as a path or bytes, whose weights are the start. */
  from?: string | Uint8Array;
  /** In place of the preset's bursts in a step, and side of a frame. */
  batch?: number;
  crop?: number;
}

const names = Object.keys(presets);

/** Gives the chosen preset, with what the options override. */
export const burstSchema = runSchema
  .safeExtend({
    variant: choice('variant', names).optional(),
    preset: choice('preset', names).optional(),
    batch: whole(1, 4096).optional(),
    crop: whole(8, 1024).optional(),
  })
  .check(exclusive(['variant', 'preset']))
  .refine(({ variant, preset }) => variant ?? preset, `Name a \`variant\`: one of ${names.join(', ')}.`)
  .transform((options, context) => {
    const name = String(options.variant ?? options.preset);
    const preset = presets[name];
    const { batch = preset.batch, crop = preset.crop, learningRate = preset.learningRate } = options;
    const { upsampler } = preset.design;
    const multiple = multipleOf(preset.design);
    // The loss needs pixels inside the border, and the network counts a burst's pixels in float32.
    const least = Math.max(8, Math.floor((2 * preset.border) / (upsampler ? 8 : 1)) + 1);
    const most = upsampler ? 512 : 1024;
    if (crop < least || crop > most || crop % multiple > 0) {
      context.addIssue(
        `\`crop\` is ${crop}: give ${least} to ${most}${multiple > 1 ? `, a multiple of ${multiple}` : ''}.`,
      );
    }
    if (preset.realBursts && !options.from) {
      context.addIssue(`${name} fine-tunes a model of sr_synthetic_default: name one with \`from\`.`);
    }
    return { ...preset, name, batch, crop, learningRate };
  });

export const modes = ['grayscale', 'color', 'raw'] as const;
/** The noise levels of the published tests. */
export const gains = [1, 2, 4, 8] as const;

export const burstEvaluationSchema = z
  .object({
    /** Further models. */
    compare: z.array(z.string('give a path'), 'give a list of paths'),
    /** Gives models only the first frames, with a row for each count. */
    burstSize: z.union([whole(1), z.array(whole(1)).min(1, 'give a count')], 'give whole numbers of 1 or more'),
    /** Default: whatever each model takes. */
    mode: choice('mode', modes),
    /** The gain. Default: all that a set has. */
    noiseLevel: z.literal([...gains, 'all'], `use ${gains.join(', ')} or all`),
    /** Lets denoisers measure the noise, in place of being told it as in the published tests. */
    estimateNoise: z.boolean('give true or false'),
    /** The folder of all predictions. Fresh ones are saved there. */
    predictions: z.string('give a path'),
    /** Scores a model's saved predictions if it has one for every burst, and runs it otherwise. */
    loadSaved: z.boolean('give true or false'),
    /** An LPIPS network. */
    lpips: z.string('give a path'),
    /** Scores only the first so many bursts of each set. */
    limit: whole(1),
    /** Of the bursts that are made from photographs. Default 0. */
    seed: whole(0),
  })
  .partial();

export type BurstEvaluationOptions = z.infer<typeof burstEvaluationSchema>;

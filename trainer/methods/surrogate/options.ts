import { z } from 'zod';
import { choice, positive, whole } from '../../../formats/options.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { OutputOptions } from '../../core/outputs.ts';
import type { DatasetOptions } from './data/dataset.ts';
import { type Member, type VariantName, variantNames } from './model/variants/variant.ts';

/** The options of `trainSurrogate`. */
export interface SurrogateOptions extends RunOptions, OutputOptions, DatasetOptions {
  /** `auto`, the default, races the others on held-out settings. */
  variant?: VariantName | 'auto';
  /** Train this many models, and add their calibrated spread as the output `std`. */
  ensemble?: number;
  /** A surrogate, as a path or bytes, to fine-tune on these images after drift. The default time is then 20 s. */
  from?: string | Uint8Array;
  /** A camera pixel's size before binning, as in `{ size: [0.02, 0.025], unit: 'mm' }`. One size is a square. */
  pixelSize?: { size: number[]; unit: string };
  /** Start from a network made by `buildModel`. */
  model?: Member;
}

export const surrogateSchema = runSchema
  .safeExtend({
    variant: choice('variant', ['auto', ...variantNames]).default('auto'),
    ensemble: whole(1, 32).default(1),
    memory: positive.optional(),
    ignore: z.array(z.string(), 'give a list of column names').optional(),
    pixelSize: z
      .object({ size: z.array(positive).min(1).max(2), unit: z.string().min(1).max(16) }, 'give a size and a unit')
      .optional(),
  })
  .refine(
    ({ from, variant, ensemble, model }) => !from || (variant === 'auto' && ensemble === 1 && !model),
    'Fine-tuning keeps the variant and the ensemble of the model that it starts from: do not set them.',
  );

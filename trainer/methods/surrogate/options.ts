import { choice, positive, whole } from '../../../formats/options.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { OutputOptions } from '../../core/outputs.ts';
import type { DatasetOptions } from './data/dataset.ts';
import { type Member, type VariantName, variantNames } from './model/variants/variant.ts';

export interface SurrogateOptions extends RunOptions, OutputOptions, DatasetOptions {
  /** `auto`, the default, races the others on held-out settings. */
  variant?: VariantName | 'auto';
  /** Train this many models, and add their calibrated spread as the output `std`. */
  ensemble?: number;
  /** A surrogate, as a path or bytes, to fine-tune on these images after drift. The default time is then 20 s. */
  from?: string | Uint8Array;
  /** Start from a network made by `buildModel`. */
  model?: Member;
}

export const surrogateSchema = runSchema
  .safeExtend({
    variant: choice('variant', ['auto', ...variantNames]).default('auto'),
    ensemble: whole(1, 32).default(1),
    memory: positive.optional(),
  })
  .refine(
    ({ from, variant, ensemble, model }) => !from || (variant === 'auto' && ensemble === 1 && !model),
    'Fine-tuning keeps the variant and the ensemble of the model that it starts from: do not set them.',
  );

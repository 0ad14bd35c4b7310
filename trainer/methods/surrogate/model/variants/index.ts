import { kernel } from './kernel.ts';
import { modal } from './modal.ts';
import { moving } from './moving.ts';
import { twoBranch } from './two-branch.ts';
import type { Variant, VariantName } from './variant.ts';
import { wave } from './wave.ts';

export const variants: Record<VariantName, Variant> = {
  siren: twoBranch('siren'),
  tanh: twoBranch('tanh'),
  modal,
  kernel,
  wave,
  moving,
};

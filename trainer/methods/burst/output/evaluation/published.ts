/** The scores that the authors give for their full-size models (Bhat et al., 2021), with all frames. */
import type { Suite } from './suites.ts';

export interface Published {
  /** The set that they were measured on. */
  set: Suite['set'];
  psnr: number;
  ssim?: number;
}

/** With PWC-Net's flow, by gain. */
const denoising = {
  grayscale: { 1: 39.37, 2: 36.51, 4: 33.38, 8: 29.69 },
  color: { 1: 42.21, 2: 39.13, 4: 35.75, 8: 32.52 },
};

export function publishedFor({ set, mode, gain = 1 }: Suite): Published {
  if (mode !== 'raw') return { set: mode === 'color' ? 'BPN' : 'KPN', psnr: denoising[mode][gain] };
  return set === 'BurstSR' ? { set, psnr: 48.33, ssim: 0.985 } : { set: 'SyntheticBurstVal', psnr: 41.56, ssim: 0.964 };
}

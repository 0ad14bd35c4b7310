export type { MrNetConfig } from './compat/config.ts';
export type { Sampler as MrNetSampler } from './data/samplers.ts';
export type { MrNetSignal } from './data/signal.ts';
export type { StageResult as MrNetStage } from './fit/grow.ts';
export type { Loss as MrNetLoss } from './fit/losses.ts';
export { trainMrNet } from './fit/train.ts';
export type { MrNetOptions, MrNetReporter } from './options.ts';

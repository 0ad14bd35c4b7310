export { trainBurst } from './fit/train.ts';
export type { BurstTrainingOptions } from './options.ts';

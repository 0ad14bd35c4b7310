export { type BurstTrainingOptions, trainBurst } from './fit/train.ts';

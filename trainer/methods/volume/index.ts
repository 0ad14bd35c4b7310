export { type SlurmOptions, type Submission, submitVolumes } from './fit/slurm.ts';
export { trainVolumes } from './fit/train.ts';
export type { VolumeOptions } from './options.ts';
export { evaluateVolume } from './output/evaluate.ts';
export type { VolumeRun } from './output/report.ts';

export { trainVolumeBatch } from './fit/batch.ts';
export { type Submission, submitVolumes } from './fit/slurm.ts';
export { runTask as runVolumeTask, trainVolumes } from './fit/train.ts';
export type { SlurmOptions, VolumeBatchOptions, VolumeOptions } from './options.ts';
export { evaluateVolume } from './output/evaluate.ts';
export type { VolumeRun } from './output/report.ts';

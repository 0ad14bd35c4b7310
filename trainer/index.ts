export { type BurstTrainingOptions, trainBurst } from './burst/train.ts';
export {
  type Canvas,
  createCanvas,
  createCanvases,
  openCanvas,
  type SaveOptions,
  saveContactSheet,
} from './canvas/canvas.ts';
export { type FitOptions, trainCanvas } from './canvas/fit.ts';
export type { CanvasOptions } from './canvas/generate.ts';
export type { MrNetConfig } from './mrnet/config.ts';
export type { StageResult as MrNetStage } from './mrnet/grow.ts';
export type { Loss as MrNetLoss } from './mrnet/losses.ts';
export type { Sampler as MrNetSampler } from './mrnet/samplers.ts';
export type { MrNetSignal } from './mrnet/signal.ts';
export { type MrNetOptions, type MrNetReporter, trainMrNet } from './mrnet/train.ts';
export type { OutputOptions, Trained } from './outputs.ts';
export { InterruptedError, type Progress, type Reporter, type RunOptions } from './run.ts';
export { extractForce, type ForceOptions } from './superres/force.ts';
export type { SuperresResult } from './superres/outcome.ts';
export { type SuperresOptions, superResolve } from './superres/superres.ts';
export { type SyntheticOptions, writeSyntheticBurst } from './superres/synthetic.ts';
export { type DatasetOptions, loadPatternDataset, type PatternDataset } from './surrogate/dataset.ts';
export { type Evaluation, evaluateSurrogate } from './surrogate/evaluate.ts';
export { type FlatDataset, flattenDataset, type PixelSample } from './surrogate/flatten.ts';
export { buildModel, type PatternModel, type SurrogateOptions, trainSurrogate } from './surrogate/train.ts';
export { evaluateVolume } from './volume/evaluate.ts';
export type { VolumeOptions } from './volume/options.ts';
export type { VolumeRun } from './volume/report.ts';
export { type SlurmOptions, type Submission, submitVolumes } from './volume/slurm.ts';
export { trainVolumes } from './volume/train.ts';

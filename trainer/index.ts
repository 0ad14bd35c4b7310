export type { OutputOptions, Trained } from './core/outputs.ts';
export { InterruptedError, type Progress, type Reporter, type RunOptions } from './core/run.ts';
export { type BurstTrainingOptions, trainBurst } from './methods/burst/fit/train.ts';
export {
  type Canvas,
  createCanvas,
  createCanvases,
  openCanvas,
  type SaveOptions,
  saveContactSheet,
} from './methods/canvas/canvas.ts';
export { type FitOptions, trainCanvas } from './methods/canvas/fit/train.ts';
export type { CanvasOptions } from './methods/canvas/model/generate.ts';
export type { MrNetConfig } from './methods/mrnet/compat/config.ts';
export type { Sampler as MrNetSampler } from './methods/mrnet/data/samplers.ts';
export type { MrNetSignal } from './methods/mrnet/data/signal.ts';
export type { StageResult as MrNetStage } from './methods/mrnet/fit/grow.ts';
export type { Loss as MrNetLoss } from './methods/mrnet/fit/losses.ts';
export { type MrNetOptions, type MrNetReporter, trainMrNet } from './methods/mrnet/fit/train.ts';
export { extractForce, type ForceOptions } from './methods/superres/data/force.ts';
export { type SyntheticOptions, writeSyntheticBurst } from './methods/superres/data/synthetic.ts';
export { type SuperresOptions, superResolve } from './methods/superres/fit/train.ts';
export type { SuperresResult } from './methods/superres/output/outcome.ts';
export { type DatasetOptions, loadPatternDataset, type PatternDataset } from './methods/surrogate/data/dataset.ts';
export { type FlatDataset, flattenDataset, type PixelSample } from './methods/surrogate/data/flatten.ts';
export { buildModel, type PatternModel, type SurrogateOptions, trainSurrogate } from './methods/surrogate/fit/train.ts';
export { type Evaluation, evaluateSurrogate } from './methods/surrogate/output/evaluate.ts';
export { type SlurmOptions, type Submission, submitVolumes } from './methods/volume/fit/slurm.ts';
export { trainVolumes } from './methods/volume/fit/train.ts';
export type { VolumeOptions } from './methods/volume/options.ts';
export { evaluateVolume } from './methods/volume/output/evaluate.ts';
export type { VolumeRun } from './methods/volume/output/report.ts';

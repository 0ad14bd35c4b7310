export type { OutputOptions, Trained } from './outputs.ts';
export { InterruptedError, type Progress, type Reporter, type RunOptions } from './run.ts';
export { type DatasetOptions, loadPatternDataset, type PatternDataset } from './surrogate/dataset.ts';
export { type Evaluation, evaluateSurrogate } from './surrogate/evaluate.ts';
export { type FlatDataset, flattenDataset, type PixelSample } from './surrogate/flatten.ts';
export { buildModel, type PatternModel, type SurrogateOptions, trainSurrogate } from './surrogate/train.ts';

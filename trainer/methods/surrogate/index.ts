export { type DatasetOptions, loadPatternDataset, type PatternDataset } from './data/dataset.ts';
export { type FlatDataset, flattenDataset, type PixelSample } from './data/flatten.ts';
export { buildModel, type PatternModel, trainSurrogate } from './fit/train.ts';
export type { SurrogateOptions } from './options.ts';
export { type Evaluation, evaluateSurrogate } from './output/evaluate.ts';

export { extractForce, type ForceOptions } from './data/force.ts';
export { type SyntheticOptions, writeSyntheticBurst } from './data/synthetic.ts';
export { type SuperresBatchOptions, superResolveBatch } from './fit/batch.ts';
export { superResolve } from './fit/train.ts';
export type { SuperresOptions } from './options.ts';
export type { SuperresResult } from './output/outcome.ts';

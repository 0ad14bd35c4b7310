export { extractForce, type ForceOptions } from './data/force.ts';
export { type SyntheticOptions, writeSyntheticBurst } from './data/synthetic.ts';
export { type SuperresOptions, superResolve } from './fit/train.ts';
export type { SuperresResult } from './output/outcome.ts';

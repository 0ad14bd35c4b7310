export { exportField, type FieldDefinition } from './field.ts';
export { exportPlain } from './plain.ts';
export { named } from './recorder.ts';
export type { Tensors } from './trace.ts';

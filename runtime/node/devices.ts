/** Where a model can be asked to run. It imports nothing, so the command line's help can list them. */
export const devices = ['auto', 'cpu', 'cuda', 'webgpu', 'dml', 'coreml'] as const;
/** Where a model runs. */
export type Device = (typeof devices)[number];

export type { ServeOptions } from './options.ts';
export { type RunningService, serve } from './serve.ts';
export { writeSite } from './site.ts';

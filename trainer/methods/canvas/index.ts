export { trainCanvas } from './fit/train.ts';
export type { CanvasOptions } from './model/generate.ts';
export type { DrawOptions, FitOptions } from './options.ts';
export {
  type Canvas,
  createCanvas,
  createCanvases,
  openCanvas,
  type SaveOptions,
  saveContactSheet,
} from './output/canvas.ts';
export { drawCanvases } from './output/draw.ts';

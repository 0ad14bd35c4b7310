export {
  type Canvas,
  createCanvas,
  createCanvases,
  openCanvas,
  type SaveOptions,
  saveContactSheet,
} from './canvas.ts';
export { type FitOptions, trainCanvas } from './fit/train.ts';
export type { CanvasOptions } from './model/generate.ts';

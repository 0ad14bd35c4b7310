/** `fieldcast/runtime` in a browser. In Node the same name gives node.ts, which adds files and devices. */
export { InputError } from '../formats/errors.ts';
export { type Backend, onnxBackend } from './backend.ts';
export { type BeamFigures, beamFigures } from './beam-figures.ts';
export { type BurstModel, openBurstModel } from './burst/model.ts';
export type { Noise } from './burst/noise.ts';
export { type Restored, type RestoreOptions, restore } from './burst/restore.ts';
export type { ModelCard, Param, Quality } from './card.ts';
export { blendStages, detailFor } from './detail.ts';
export { type Field, openField, type Probe } from './field.ts';
export { gridCoords, type Region, type Samples } from './grid.ts';
export { type Inversion, type InvertOptions, invert, type SearchMethod, type Solution } from './invert.ts';
export { readCard } from './model-file.ts';
export { type Rendering, type RenderOptions, render, renderTiles, type Tile } from './render.ts';
export type { Target } from './search/goal.ts';
export type { Settings } from './settings.ts';

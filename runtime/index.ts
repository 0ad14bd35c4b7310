/** `fieldcast/runtime` in a browser. In Node the same name gives node.ts, which adds files and devices. */
export { InputError } from '../formats/errors.ts';
export type { Image, Image as Samples } from '../formats/image.ts';
export { gridCoords, type Region } from '../numerics/image/grid.ts';
export { predictFigures } from './beam/beam.ts';
export { type BeamFigures, beamFigures } from './beam/figures.ts';
export { type BurstModel, openBurstModel } from './burst/model.ts';
export type { Noise } from './burst/noise.ts';
export { type Restored, type RestoreOptions, restore } from './burst/restore.ts';
export { type Backend, onnxBackend } from './model/backend.ts';
export type { ModelCard, Param, Quality } from './model/card.ts';
export { type Field, openField, type Probe } from './model/field.ts';
export { readCard } from './model/file.ts';
export type { Settings } from './model/settings.ts';
export type { Progress, Reporter, Watch } from './progress.ts';
export { blendStages, detailFor } from './render/detail.ts';
export { type Rendering, type RenderOptions, render, renderTiles, type Tile } from './render/render.ts';
export type { Target } from './search/goal.ts';
export { type Inversion, type InvertOptions, invert, type SearchMethod, type Solution } from './search/invert.ts';

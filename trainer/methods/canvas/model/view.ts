/** The settings that decide what part of a canvas is seen, and how it becomes pixels. None of them changes a weight. */
import { z } from 'zod';
import { colormapNames } from '../../../../formats/colormap.ts';
import { colourSpaces } from '../../../../formats/colour-spaces.ts';
import { InputError } from '../../../../formats/errors.ts';
import { limits } from '../../../../formats/limits.ts';
import { between, checkOptions, defined, oneOf, whole } from '../../../../formats/options.ts';
import { checkSize, onEveryAxis, type Region } from '../../../../numerics/image/grid.ts';

/** One number for all axes, or one for each, x first. */
export type PerAxis = number | number[];

export interface View {
  /** Width and height, and depth for a volume. One number is the longest side, with the shape kept. */
  size: PerAxis;
  latent: number[];
  /** 0.5 shows the whole picture, 1 its middle half, and 0.25 twice as much. */
  zoom: PerAxis;
  /** As in the original, the zoom's fixed point lies 1 / pan across the frame, so 2 is the middle. */
  pan: PerAxis;
  /** The point of the whole picture, from -1 to 1, that the zoom closes in on. */
  centre: PerAxis;
  /** Fill a frame of another shape by stretching the picture, not by cropping it. */
  stretch: boolean;
  /** A false-colour rendering; `none` for the canvas's own colours. */
  colormap: string;
  /** Repeatable grain of up to this many 8-bit levels, against banding. */
  dither: number;
  /** Each pixel is the mean of this many samples along each axis. */
  antialias: number;
}

/** A view with a list for everything that has axes. */
export type FullView = z.output<typeof viewSchema>;

export const colormaps = ['none', ...colormapNames, ...Object.keys(colourSpaces)];

export function listOf<T>(rule: z.ZodType<T>): z.ZodType<T[]> {
  return z.preprocess((value) => [value].flat(), z.array(rule));
}

export const ZOOM_LIMITS = [1e-6, 1e6] as const;
export const zoomSchema = listOf(between(...ZOOM_LIMITS));
export const panSchema = listOf(
  between(-1e6, 1e6).refine((pan) => Math.abs(pan) >= 1e-6, 'it is a divisor, so give another number; 2 is the middle'),
);
export const pointSchema = listOf(between(-1e6, 1e6));

export const viewSchema = z.object({
  size: listOf(whole(1, limits.side)),
  latent: pointSchema,
  zoom: zoomSchema,
  pan: panSchema,
  centre: pointSchema,
  stretch: z.boolean('give true or false'),
  colormap: oneOf(colormaps),
  dither: between(0, 64),
  antialias: whole(1, 8),
});

export function perAxis(name: string, values: number[], axes: number): number[] {
  if (values.length === 1 || values.length === axes) return onEveryAxis(values, axes);
  throw new InputError(`The ${name} ${values.join(', ')} does not fit a ${axes}D canvas: give 1 or ${axes} numbers.`);
}

export function checkLatent(latent: number[], length: number): void {
  if (latent.length === length) return;
  const remedy = length > 0 ? `give ${length}` : 'this canvas has no latent, so give none';
  throw new InputError(`The latent has ${latent.length} numbers: ${remedy}.`);
}

export function usualSize(axes: number): number[] {
  return axes > 2 ? [256, 256, 256] : [512, 512];
}

export function plainView(size: number[], latent: number[]): FullView {
  const all = (value: number): number[] => size.map(() => value);
  const finish = { colormap: 'none', dither: 0, antialias: 1 };
  return { size, latent, zoom: all(0.5), pan: all(2), centre: all(0), stretch: false, ...finish };
}

/** `view` with some settings changed, and checked. Options that are no part of a view are passed over. */
export function changeView(view: FullView, changes: Partial<View>): FullView {
  const next = checkOptions(viewSchema, { ...view, ...defined(changes) });
  const axes = view.size.length;
  const factor = next.size[0] / Math.max(...view.size);
  const size = next.size.length === 1 ? view.size.map((side) => Math.max(1, Math.round(side * factor))) : next.size;
  checkSize(size, axes);
  checkLatent(next.latent, view.latent.length);
  const [zoom, pan, centre] = (['zoom', 'pan', 'centre'] as const).map((key) => perAxis(key, next[key], axes));
  return { ...next, size, zoom, pan, centre };
}

/** The share of each axis that is left when a picture of `shape` is cropped to fill the view's frame. */
function cropOf({ size, stretch }: FullView, shape = size.map(() => 1)): number[] {
  const ratios = size.map((side, axis) => side / shape[axis]);
  return ratios.map((ratio) => (stretch ? 1 : ratio / Math.max(...ratios)));
}

/** What the frame shows of the whole picture, which is [-1, 1] on every axis. */
export function regionOf(view: FullView, shape?: number[]): Region {
  return cropOf(view, shape).map((crop, axis) => {
    const at = (t: number): number => view.centre[axis] + (crop * (t - 1 / view.pan[axis])) / view.zoom[axis];
    return [at(0), at(1)];
  });
}

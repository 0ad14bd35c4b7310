/** The result as files of the frames' own depth, bands and place on Earth, and as pictures for the eye. */

import { bytesOf } from '../../../../formats/array.ts';
import { resized } from '../../../../formats/geometry.ts';
import type { Image, StoredImage } from '../../../../formats/image.ts';
import { streamPng } from '../../../../formats/node/png-stream.ts';
import { encodePng } from '../../../../formats/png.ts';
import { streamTiff } from '../../../../formats/tiff/encoder.ts';
import { type Geo, noGeo, refineGeo } from '../../../../formats/tiff/geo.ts';
import { pickChannels, shade } from '../../../../numerics/image/colour.ts';
import type { Strip } from '../../../../numerics/image/tiles.ts';
import { quantile } from '../../../../numerics/metrics.ts';
import type { Burst, Frame } from '../data/frames.ts';
import { limitsOf, stored } from '../data/values.ts';

/** How a burst's values become an 8-bit picture. */
export interface Look {
  bands: number[];
  range: [number, number];
}

/** Four or more bands are taken to start with blue, green and red, after a coastal band if there are 11 to 13. */
export function lookOf({ channels, type }: Burst, image: Image, asked?: number[]): Look {
  const usual =
    channels < 3 ? [0] : channels === 3 ? [0, 1, 2] : channels >= 11 && channels <= 13 ? [3, 2, 1] : [2, 1, 0];
  const bands = asked ?? usual;
  if (type === 'uint8' && channels <= 3) return { bands, range: [0, 255] };
  const ends = (share: number): number[] => bands.map((band) => quantile(pickChannels(image, [band]).data, share));
  return { bands, range: [Math.min(...ends(0.005)), Math.max(...ends(0.995))] };
}

export function pictureOf(image: Image, { bands, range }: Look): StoredImage {
  return shade(pickChannels(image, bands), range);
}

function fitsPng({ type, channels }: Burst): boolean {
  return (type === 'uint8' || type === 'uint16') && (channels === 1 || channels === 3);
}

/** Such as 12-bit data in 16 bits, which a viewer shows as nearly black. */
export function isDim({ type }: Burst, { range }: Look): boolean {
  return type === 'uint16' && range[1] < 2 ** 14;
}

/** For the eye: the values themselves if PNG can hold and show them, and otherwise a picture of them. */
export function pngOf(burst: Burst, image: Image, look: Look): Uint8Array {
  return encodePng(fitsPng(burst) && !isDim(burst, look) ? stored(image, burst.type) : pictureOf(image, look));
}

async function* mapped(strips: AsyncIterable<Strip>, map: (image: Image) => StoredImage): AsyncGenerator<Uint8Array> {
  for await (const { image } of strips) yield bytesOf(map(image).data);
}

export interface Prediction {
  size: number[];
  strips(): AsyncIterable<Strip>;
  /** All of it, or a smaller copy if it is large. */
  whole: Image;
  /** The frame on whose pixels it lies. */
  base: Frame;
  look: Look;
}

type Content = Uint8Array | AsyncIterable<Uint8Array>;

function isWhole({ size, whole }: Prediction): boolean {
  return size.every((length, axis) => length === whole.size[axis]);
}

export function pngHoldsValues(burst: Burst, isHeldWhole: boolean): boolean {
  return fitsPng(burst) && (isHeldWhole || burst.type === 'uint8');
}

export function predictionPng(burst: Burst, prediction: Prediction): Content {
  const { size, strips, whole, look } = prediction;
  if (isWhole(prediction)) return encodePng(fitsPng(burst) ? stored(whole, burst.type) : pictureOf(whole, look));
  const pictures = mapped(strips(), (image) => pictureOf(image, look));
  return streamPng({ width: size[0], height: size[1], channels: look.bands.length }, pictures);
}

export function predictionTiff(burst: Burst, { size, strips, base }: Prediction): Content {
  const [width, height] = size;
  const noData = burst.type.startsWith('float') ? Number.NaN : limitsOf(burst.type)[0];
  const tags: Geo | undefined = base.hasMask ? { noData, ...(base.geo ?? noGeo) } : base.geo;
  const geo = tags && refineGeo(tags, width / burst.size[0]);
  const geometry = resized(base.geometry, burst.size, size);
  const layout = { width, height, channels: burst.channels, type: burst.type, alpha: 'none' as const, geo, geometry };
  const values = mapped(strips(), (image) => stored(image, burst.type, geo?.noData));
  return streamTiff(layout, 1, values);
}

/** output_prediction.png; .tif if the frames were TIFFs or the PNG cannot hold the values; a preview if it is dim. */
export function predictionFiles(burst: Burst, prediction: Prediction): Record<string, Content> {
  const { base, whole, look } = prediction;
  const holdsValues = pngHoldsValues(burst, isWhole(prediction));
  const needsTiff = base.isTiff || base.hasMask || !holdsValues;
  return {
    'output_prediction.png': predictionPng(burst, prediction),
    ...(needsTiff && { 'output_prediction.tif': predictionTiff(burst, prediction) }),
    ...(holdsValues && isDim(burst, look) && { 'output_preview.png': pngOf(burst, whole, look) }),
  };
}

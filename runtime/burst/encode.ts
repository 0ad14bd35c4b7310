import type { FloatArray } from '../../formats/array.ts';
import { resized } from '../../formats/geometry.ts';
import { arrayShape } from '../../formats/image.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { refineGeo } from '../../formats/tiff/geo.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { type Burst, displayOf, pictureOf } from './frames.ts';
import type { DisplayOptions } from './white-balance.ts';

/** A result [C, H, W] as a .png, .tif or .npy file: in the frames' own encoding or, with `display`, in 8-bit sRGB. */
export function encodeResult(
  image: FloatArray,
  burst: Burst,
  extension: string,
  { display, whiteBalance }: DisplayOptions = {},
): Uint8Array {
  if (extension === '.npy') {
    const { data, size, channels } = display
      ? displayOf(image, burst, whiteBalance)
      : pictureOf(image, burst, new Float32Array());
    return encodeNpy({ data, shape: arrayShape(size, channels) });
  }
  const picture = display ? displayOf(image, burst, whiteBalance) : pictureOf(image, burst);
  const [height, width] = burst.frames.shape.slice(2).map((length) => length * (burst.encoding === 'mosaic' ? 2 : 1));
  // The gaps are filled, so no value stands for one any more.
  const geo = burst.geo && refineGeo({ ...burst.geo, noData: undefined }, picture.size[0] / width);
  const geometry = resized(burst.geometry, [width, height], picture.size);
  if (extension !== '.png') return encodeTiff([{ ...picture, geo, geometry }]);
  if (picture.data instanceof Uint8Array || picture.data instanceof Uint16Array) return encodePng(picture);
  return encodePng(pictureOf(image, { ...burst, black: 0, white: 65535 }, new Uint16Array()));
}

import type { FloatArray } from '../../formats/array.ts';
import { arrayShape } from '../../formats/image.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { type Burst, displayOf, pictureOf } from './frames.ts';

/** A result [C, H, W] as a .png, .tif or .npy file: in the frames' own encoding or, with `display`, in 8-bit sRGB. */
export function encodeResult(image: FloatArray, burst: Burst, extension: string, display?: boolean): Uint8Array {
  if (extension === '.npy') {
    const { data, size, channels } = display ? displayOf(image, burst) : pictureOf(image, burst, new Float32Array());
    return encodeNpy({ data, shape: arrayShape(size, channels) });
  }
  const picture = display ? displayOf(image, burst) : pictureOf(image, burst);
  if (extension !== '.png') return encodeTiff([picture]);
  if (picture.data instanceof Uint8Array || picture.data instanceof Uint16Array) return encodePng(picture);
  return encodePng(pictureOf(image, { ...burst, black: 0, white: 65535 }, new Uint16Array()));
}

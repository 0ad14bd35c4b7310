/** The photographs that bursts are made from: read when they are drawn, and kept while memory allows. */

import { InputError } from '../../../../formats/errors.ts';
import type { Image, StoredImage } from '../../../../formats/image.ts';
import { dropAlpha } from '../../../../formats/intensity.ts';
import { readImages } from '../../../../formats/node/images.ts';
import { fullScale } from '../../../../formats/samples.ts';
import { pickChannels, shade } from '../../../../numerics/image/colour.ts';
import { bridged } from '../../../../numerics/image/gaps.ts';
import type { Random } from '../../../../numerics/random.ts';

const CACHE_BYTES = 512 << 20;

/** A file, or an sRGB image. */
export type Photo = string | StoredImage;

export function checkPhoto({ data, size, channels }: StoredImage): void {
  if (size?.length !== 2 || !data?.length || data.length !== size[0] * size[1] * channels) {
    throw new InputError(
      `A photograph has ${data?.length} values for the size [${size}]: give { data, size, channels }.`,
    );
  }
  const white = fullScale(data);
  const odd = data.find((value) => !(value >= 0 && value <= white));
  if (odd !== undefined) throw new InputError(`A photograph holds ${odd}: give values from 0 to ${white}.`);
}

/** As 8-bit sRGB of three channels, which is what the makers of bursts take. */
export async function readPhoto(photo: Photo): Promise<Image<Uint8Array>> {
  const stored = dropAlpha(typeof photo === 'string' ? (await readImages(photo))[0] : photo);
  const image = stored.mask ? bridged(stored, typeof photo === 'string' ? photo : 'A photograph') : stored;
  return shade(pickChannels(image, image.channels < 3 ? [0, 0, 0] : [0, 1, 2]), [0, fullScale(stored.data)]);
}

/** @param onConstant is told of each photograph of one colour, whenever that is read */
export function photoCache(onConstant: (source: Photo) => void): (source: Photo) => Promise<Image<Uint8Array>> {
  const kept = new Map<Photo, Image<Uint8Array>>();
  let bytes = 0;
  return async (source) => {
    const photo = kept.get(source) ?? (await readPhoto(source));
    if (!kept.has(source) && photo.data.every((value, i) => value === photo.data[i % 3])) onConstant(source);
    if (!kept.has(source) && bytes + photo.data.length <= CACHE_BYTES) {
      kept.set(source, photo);
      bytes += photo.data.length;
    }
    return photo;
  };
}

/** A square from anywhere in `photo`, turned or mirrored, and now and then with other colours. */
export function augment(photo: Image<Uint8Array>, wanted: number, random: Random): Image<Uint8Array> {
  const side = Math.min(wanted, ...photo.size);
  const [left, top] = photo.size.map((length) => random.integer(length - side + 1));
  const [isTurned, flipsX, flipsY] = [0, 1, 2].map(() => random.uniform() < 0.5);
  const order = random.uniform() < 0.3 ? random.choose(3) : [0, 1, 2];
  const data = new Uint8Array(3 * side * side);
  for (let y = 0, to = 0; y < side; y++) {
    for (let x = 0; x < side; x++) {
      const [u, v] = isTurned ? [y, x] : [x, y];
      const from = 3 * ((top + (flipsY ? side - 1 - v : v)) * photo.size[0] + left + (flipsX ? side - 1 - u : u));
      for (let c = 0; c < 3; c++) data[to++] = photo.data[from + order[c]];
    }
  }
  return { data, size: [side, side], channels: 3 };
}

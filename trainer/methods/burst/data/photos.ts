/** The photographs that bursts are made from: read when they are drawn, and kept while memory allows. */
import { dropAlpha } from '../../../../formats/intensity.ts';
import { readImages } from '../../../../formats/node/images.ts';
import type { Random } from '../../../../numerics/random.ts';
import { fullScale } from '../../../../runtime/burst/frames.ts';
import type { Photo } from './synthetic.ts';

const CACHE_BYTES = 512 << 20;

export async function readPhoto(path: string): Promise<Photo> {
  const raster = dropAlpha((await readImages(path))[0]);
  const { width, height, channels } = raster;
  const scale = 255 / fullScale(raster.data);
  const data = new Uint8ClampedArray(3 * width * height);
  for (let i = 0; i < data.length; i++) {
    data[i] = scale * raster.data[Math.floor(i / 3) * channels + (channels < 3 ? 0 : i % 3)];
  }
  return { data: new Uint8Array(data.buffer), width, height };
}

export function photoCache(): (path: string) => Promise<Photo> {
  const kept = new Map<string, Photo>();
  let bytes = 0;
  return async (path) => {
    const photo = kept.get(path) ?? (await readPhoto(path));
    if (!kept.has(path) && bytes + photo.data.length <= CACHE_BYTES) {
      kept.set(path, photo);
      bytes += photo.data.length;
    }
    return photo;
  };
}

/** A square from anywhere in `photo`, turned or mirrored, and now and then with other colours. */
export function augment(photo: Photo, wanted: number, random: Random): Photo {
  const side = Math.min(wanted, photo.width, photo.height);
  const [left, top] = [photo.width, photo.height].map((length) => random.integer(length - side + 1));
  const [isTurned, flipsX, flipsY] = [0, 1, 2].map(() => random.uniform() < 0.5);
  const order = random.uniform() < 0.3 ? random.choose(3) : [0, 1, 2];
  const data = new Uint8Array(3 * side * side);
  for (let y = 0, to = 0; y < side; y++) {
    for (let x = 0; x < side; x++) {
      const [u, v] = isTurned ? [y, x] : [x, y];
      const from = 3 * ((top + (flipsY ? side - 1 - v : v)) * photo.width + left + (flipsX ? side - 1 - u : u));
      for (let c = 0; c < 3; c++) data[to++] = photo.data[from + order[c]];
    }
  }
  return { data, width: side, height: side };
}

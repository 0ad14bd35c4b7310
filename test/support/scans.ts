// Small scans whose truth is known in closed form.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeNpy } from '../../formats/npy.ts';
import { Random } from '../../numerics/random.ts';

/** A spot whose centre is at pixel (0.7 w + a w / 10, 0.3 h + b h / 10). */
export function spotImage([width, height]: number[], { a = 0, b = 0 }) {
  const [x0, y0] = [(0.7 + a / 10) * width, (0.3 + b / 10) * height];
  return new Float32Array(width * height).map((_, i) => {
    const [x, y] = [((i % width) - x0) / width, (Math.floor(i / width) - y0) / height];
    return 5 + 100 * Math.exp(-(x * x + y * y) / (2 * 0.12 ** 2));
  });
}

export function stackOf(images: Float32Array[], [width, height]: number[], channels = 1) {
  const data = new Float32Array(images.length * images[0].length);
  for (const [i, image] of images.entries()) data.set(image, i * image.length);
  return { data, shape: [images.length, height, width, ...(channels > 1 ? [channels] : [])] };
}

export function spotScan({ size = [20, 12], count = 40, seed = 0, imageOf = spotImage } = {}) {
  const random = new Random(seed, 'scan');
  const params = Array.from({ length: count }, () => ({ a: random.uniform(-1, 1), b: random.uniform(-1, 1) }));
  const images = params.map((settings) => imageOf(size, settings));
  return { images: stackOf(images, size), params };
}

/** Writes a scan as NAME.npy and NAME.csv, and returns the two paths. */
export function writeScan(
  folder: string,
  name: string,
  { images, params }: ReturnType<typeof spotScan>,
  header = 'a [mm],b [V]',
) {
  const paths = [join(folder, `${name}.npy`), join(folder, `${name}.csv`)];
  writeFileSync(paths[0], encodeNpy(images));
  writeFileSync(paths[1], [header, ...params.map((row) => Object.values(row).join())].join('\n'));
  return paths;
}

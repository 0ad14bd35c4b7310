/** Amplitude spectra, for the run's pictures. */

import { product } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { toGrey } from '../../../../numerics/image/colour.ts';
import { moments } from '../../../../numerics/metrics.ts';

/** Cooley and Tukey's transform, in place. The length is a power of two. */
function transform(re: Float64Array, im: Float64Array): void {
  const { length } = re;
  for (let i = 1, j = 0; i < length; i++) {
    let bit = length >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < length; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = -Math.sin((Math.PI * k) / half);
      for (let a = k, b = k + half; a < length; a += 2 * half, b += 2 * half) {
        const x = re[b] * cos - im[b] * sin;
        const y = re[b] * sin + im[b] * cos;
        re[b] = re[a] - x;
        im[b] = im[a] - y;
        re[a] += x;
        im[a] += y;
      }
    }
  }
}

/** |FFT| of the grey signal, with zero frequency at the centre. Each axis is padded with the mean to a power of two. */
export function spectrum(samples: Image): Image {
  const { data } = toGrey(samples);
  const size = samples.size.map((length) => 2 ** Math.ceil(Math.log2(length)));
  const [width, height = 1] = size;
  const [columns, rows = 1] = samples.size;
  const re = new Float64Array(product(size)).fill(moments(data).mean);
  const im = new Float64Array(product(size));
  for (let y = 0; y < height; y++) {
    if (y < rows) re.set(data.subarray(y * columns, (y + 1) * columns), y * width);
    transform(re.subarray(y * width, (y + 1) * width), im.subarray(y * width, (y + 1) * width));
  }
  const amplitudes = new Float32Array(re.length);
  const columnRe = new Float64Array(height);
  const columnIm = new Float64Array(height);
  for (let x = 0; x < width; x++) {
    for (let y = 0; y < height; y++) {
      columnRe[y] = re[y * width + x];
      columnIm[y] = im[y * width + x];
    }
    transform(columnRe, columnIm);
    for (let y = 0; y < height; y++) {
      const centred = ((y + (height >> 1)) % height) * width + ((x + (width >> 1)) % width);
      amplitudes[centred] = Math.sqrt(columnRe[y] ** 2 + columnIm[y] ** 2);
    }
  }
  return { data: amplitudes, size, channels: 1 };
}

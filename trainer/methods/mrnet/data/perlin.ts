/** One-dimensional gradient noise (Perlin, 2002), as a test signal with detail at known scales. */
import type { Image } from '../../../../formats/image.ts';
import type { Random } from '../../../../numerics/random.ts';

export interface PerlinOptions {
  nsamples?: number;
  /** Octave i, from 0, has 2^i x `scale` knots and the amplitude 1 / p^i. */
  octaves?: number;
  scale?: number;
  p?: number;
}

/** The noise is zero at its knots, and its end joins its start. */
export function perlinNoise({ nsamples, octaves = 3, scale = 10, p = 1 }: PerlinOptions, random: Random): Image {
  const data = new Float32Array(nsamples || 512);
  for (let octave = 0; octave < octaves; octave++) {
    const slopes = new Float32Array(2 ** octave * scale).map(() => random.uniform(-1, 1));
    for (let i = 0; i < data.length; i++) {
      const position = ((i + 0.5) * slopes.length) / data.length;
      const knot = Math.floor(position);
      const t = position - knot;
      const fade = t ** 3 * (t * (6 * t - 15) + 10);
      data[i] += ((1 - fade) * slopes[knot] * t + fade * slopes[(knot + 1) % slopes.length] * (t - 1)) / p ** octave;
    }
  }
  return { data, size: [data.length], channels: 1 };
}

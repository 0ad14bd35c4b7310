/** What the images say about the optics before any fitting: the light, its place and spread, and the finest fringes. */
import { Matrix, pseudoInverse } from 'ml-matrix';
import { moments } from '../../../../../numerics/metrics.ts';
import { beamFigures } from '../../../../../runtime/beam/figures.ts';
import type { WaveGuess } from './wave-optics.ts';

export interface Screening extends WaveGuess {
  flux: number;
  /** The highest frequency above the noise, in cycles along the longer side. It is the aperture's diameter. */
  bandwidth: number;
}

/** The power at each frequency along one axis, averaged over lines and images, behind a Hann window. */
function spectrum(images: Float32Array[], [width, height]: number[], axis: number): number[] {
  const [length, lines, step, lineStep] = axis === 0 ? [width, height, 1, width] : [height, width, width, 1];
  return Array.from({ length: (length >> 1) + 1 }, (_, frequency) => {
    const [cosines, sines] = [Math.cos, Math.sin].map((wave) =>
      Float64Array.from(
        { length },
        (__, i) => Math.sin((Math.PI * (i + 0.5)) / length) ** 2 * wave((2 * Math.PI * frequency * i) / length),
      ),
    );
    let power = 0;
    for (const image of images) {
      for (let line = 0; line < lines; line++) {
        let [real, imaginary] = [0, 0];
        for (let i = 0, at = line * lineStep; i < length; i++, at += step) {
          real += cosines[i] * image[at];
          imaginary += sines[i] * image[at];
        }
        power += real * real + imaginary * imaginary;
      }
    }
    return power;
  });
}

function bandwidthOf(images: Float32Array[], size: number[], extent: number[]): number {
  const limits = size.map((_, axis) => {
    const powers = spectrum(images, size, axis);
    const floor = Math.max(2 * Math.min(...powers), 1e-7 * powers[0]);
    return (powers.findLastIndex((power) => power > floor) + 0.5) / extent[axis];
  });
  return Math.max(4, (limits[0] + limits[1]) / 2);
}

/** @param settings standardised, one row for each image */
export function screen(images: Float32Array[], settings: number[][], size: number[], extent: number[]): Screening {
  const sample = images.filter((_, i) => i % Math.ceil(images.length / 24) === 0);
  const background = moments(sample.map((image) => image.toSorted()[Math.floor(0.02 * image.length)])).mean;
  const beams = images.map((image) => beamFigures({ data: image, size, channels: 1 }, size, background));
  const pixel = size.map((length, axis) => (2 * extent[axis]) / length);
  const centroids = beams.map(({ centroidX, centroidY }) =>
    [centroidX, centroidY].map((at, axis) => (at + 0.5) * pixel[axis] - extent[axis]),
  );
  // A centroid is the mean slope of the phase, so it is exactly linear in the settings.
  const [centre, ...shifts] = pseudoInverse(new Matrix(settings.map((row) => [1, ...row])), 1e-6)
    .mmul(new Matrix(centroids))
    .to2DArray();
  const { mean: radius } = moments(
    beams.map(({ rmsX, rmsY }) => Math.SQRT2 * Math.hypot(rmsX * pixel[0], rmsY * pixel[1])),
  );
  const flux = Math.max(1e-6, moments(beams.map(({ total }) => total)).mean);
  return { centre, shifts, radius, background, flux, bandwidth: bandwidthOf(sample, size, extent) };
}

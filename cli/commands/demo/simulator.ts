/**
 * A stand-in instrument: an electron beam passes a round aperture ringed by electrodes, and is recorded out of focus.
 * The potential inside solves Laplace's equation, the phase is proportional to it, and the image is the Fraunhofer
 * pattern of the aperture's wave. It shares no code with the `wave` variant.
 */
import { gridCoords } from '../../../numerics/image/grid.ts';
import type { Random } from '../../../numerics/random.ts';

export const ELECTRODES = 6;
export const MAX_VOLTS = 5;
export const IMAGE_SIDE = 64;

const SIDE = 48;
const HARMONICS = 10;
/** The electrodes' distance from the axis, in aperture radii. */
const RING = 1.1;
const RADIANS_PER_VOLT = 1.3;
/** Phase at the aperture's rim, in radians: of the defocus, and of a ray to the image's edge. */
const DEFOCUS = 7;
const FIELD = 30;
const ELECTRONS = 3e6;

const pupil = gridCoords([SIDE, SIDE]);
const points = Array.from({ length: SIDE * SIDE }, (_, i) => ({
  radius: Math.hypot(pupil[2 * i], pupil[2 * i + 1]),
  angle: Math.atan2(pupil[2 * i + 1], pupil[2 * i]),
}));
const amplitude = points.map(({ radius }) => Math.min(1, Math.max(0, 0.5 + ((1 - radius) * SIDE) / 2)));

/** The phase per volt of each electrode: the Fourier series of a sector held at 1 V. */
const responses = Array.from({ length: ELECTRODES }, (_, electrode) =>
  points.map(({ radius, angle }) => {
    let potential = 0;
    for (let m = 1; m <= HARMONICS; m++) {
      const strength = (2 * Math.sin((m * Math.PI) / ELECTRODES)) / (m * Math.PI);
      potential += strength * (radius / RING) ** m * Math.cos(m * (angle - (2 * Math.PI * electrode) / ELECTRODES));
    }
    return RADIANS_PER_VOLT * potential;
  }),
);

const [pupilAxis, imageAxis] = [gridCoords([SIDE]), gridCoords([IMAGE_SIDE])];
const [cosines, sines] = [Math.cos, Math.sin].map((wave) =>
  new Float64Array(IMAGE_SIDE * SIDE).map((_, i) =>
    wave(FIELD * imageAxis[Math.floor(i / SIDE)] * pupilAxis[i % SIDE]),
  ),
);

/** Transforms each row of [rows, SIDE], and transposes the result to [IMAGE_SIDE, rows]. */
function transformRows([real, imaginary]: Float64Array[]): Float64Array[] {
  const rows = real.length / SIDE;
  const result = [new Float64Array(IMAGE_SIDE * rows), new Float64Array(IMAGE_SIDE * rows)];
  for (let x = 0; x < IMAGE_SIDE; x++) {
    for (let row = 0; row < rows; row++) {
      let [a, b] = [0, 0];
      for (let u = 0, from = row * SIDE, k = x * SIDE; u < SIDE; u++, from++, k++) {
        a += real[from] * cosines[k] + imaginary[from] * sines[k];
        b += imaginary[from] * cosines[k] - real[from] * sines[k];
      }
      result[0][x * rows + row] = a;
      result[1][x * rows + row] = b;
    }
  }
  return result;
}

/** Electrons per pixel [IMAGE_SIDE, IMAGE_SIDE] at the given voltages. With `random`, they carry counting noise. */
export function simulateBeam(volts: number[], random?: Random): Float32Array {
  const phases = points.map(({ radius }, i) =>
    volts.reduce((sum, volt, k) => sum + volt * responses[k][i], DEFOCUS * radius ** 2),
  );
  const wave = [Math.cos, Math.sin].map((part) => Float64Array.from(phases, (phase, i) => amplitude[i] * part(phase)));
  const [real, imaginary] = transformRows(transformRows(wave));
  // By Parseval, over one period of the transform.
  const power = amplitude.reduce((sum, a) => sum + a * a, 0) * ((Math.PI * SIDE * IMAGE_SIDE) / (2 * FIELD)) ** 2;
  return new Float32Array(real.length).map((_, i) => {
    const mean = (ELECTRONS * (real[i] ** 2 + imaginary[i] ** 2)) / power;
    return random ? Math.max(0, Math.round(mean + Math.sqrt(mean) * random.normal())) : mean;
  });
}

const PEDESTAL = 100;
const READ_NOISE = 3;
/** Pixels that are stuck at the top of a 14-bit converter. */
const HOT_PIXELS = [9 * IMAGE_SIDE + 51, 23 * IMAGE_SIDE + 6, 55 * IMAGE_SIDE + 44];
const FULL_SCALE = 16_383;

/** What a real camera makes of the electrons: a pedestal, hot pixels and, with `random`, read noise. */
export function throughCamera(electrons: Float32Array, random?: Random): Float32Array {
  return electrons.map((count, i) => {
    if (HOT_PIXELS.includes(i)) return FULL_SCALE;
    return random
      ? Math.min(FULL_SCALE, Math.round(count + PEDESTAL + READ_NOISE * random.normal()))
      : count + PEDESTAL;
  });
}

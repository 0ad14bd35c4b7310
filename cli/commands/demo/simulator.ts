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
  // A pixel and its mirror image have the same cosines, and opposite sines.
  for (let x = 0, mirror = IMAGE_SIDE - 1; x < mirror; x++, mirror--) {
    for (let row = 0; row < rows; row++) {
      let realCos = 0;
      let realSin = 0;
      let imaginaryCos = 0;
      let imaginarySin = 0;
      for (let u = 0, from = row * SIDE, k = x * SIDE; u < SIDE; u++, from++, k++) {
        realCos += real[from] * cosines[k];
        realSin += real[from] * sines[k];
        imaginaryCos += imaginary[from] * cosines[k];
        imaginarySin += imaginary[from] * sines[k];
      }
      result[0][x * rows + row] = realCos + imaginarySin;
      result[1][x * rows + row] = imaginaryCos - realSin;
      result[0][mirror * rows + row] = realCos - imaginarySin;
      result[1][mirror * rows + row] = imaginaryCos + realSin;
    }
  }
  return result;
}

/** Electrons per pixel [IMAGE_SIDE, IMAGE_SIDE] at the given voltages. With `random`, they carry counting noise. */
export function simulateBeam(volts: number[], random?: Random): Float32Array {
  const wave = [new Float64Array(points.length), new Float64Array(points.length)];
  for (let i = 0; i < points.length; i++) {
    let phase = DEFOCUS * points[i].radius ** 2;
    for (let k = 0; k < ELECTRODES; k++) phase += volts[k] * responses[k][i];
    wave[0][i] = amplitude[i] * Math.cos(phase);
    wave[1][i] = amplitude[i] * Math.sin(phase);
  }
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

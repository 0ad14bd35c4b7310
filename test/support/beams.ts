// A steered Gaussian beam whose figures are known in closed form, and a camera with the usual faults.
import { Random } from '../../numerics/random.ts';
import { stackOf } from './scans.ts';

export const SIZE = [40, 32];
export const HOT = [3 * 40 + 7, 20 * 40 + 33];

export function trueFigures({ x = 0, y = 0, focus = 0 }) {
  return { total: 30_000, centroidX: 19.5 + 10 * x, centroidY: 15.5 + 7 * y, rmsX: 1.7 + 0.5 * focus, rmsY: 1.5 };
}

export function gaussian(figures: Record<string, number>, [width, height] = SIZE) {
  const { total, centroidX, centroidY, rmsX, rmsY, correlation = 0 } = figures;
  const rest = 1 - correlation ** 2;
  return new Float32Array(width * height).map((_, i) => {
    const [u, v] = [((i % width) - centroidX) / rmsX, (Math.floor(i / width) - centroidY) / rmsY];
    const exponent = (u * u - 2 * correlation * u * v + v * v) / (2 * rest);
    return (total * Math.exp(-exponent)) / (2 * Math.PI * rmsX * rmsY * Math.sqrt(rest));
  });
}

/** A pedestal of 100, read noise of 3, counting noise, two hot pixels, and saturation at 2047. */
export function camera(light: Float32Array, random: Random) {
  const read = light.map((value) => Math.min(2047, Math.round(100 + value + Math.sqrt(9 + value) * random.normal())));
  for (const i of HOT) read[i] = 2047;
  return read;
}

/** May change a row's light in place, or return what the camera reads instead. */
type Alter = (light: Float32Array, row: number, random: Random, settings: object) => Float32Array | undefined;

export function beamScan({ count = 60, seed = 0, reach = 1, alter = (() => undefined) as Alter } = {}) {
  const random = new Random(seed, 'beams');
  const draw = () => random.uniform(-1, 1);
  const params = Array.from({ length: count }, () => ({ x: reach * draw(), y: draw(), focus: draw() }));
  const images = params.map((settings, row) => {
    const light = gaussian(trueFigures(settings));
    return alter(light, row, random, settings) ?? camera(light, random);
  });
  return { images: stackOf(images, SIZE), params };
}

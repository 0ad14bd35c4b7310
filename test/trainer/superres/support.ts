// A scene with a formula, photographed by plain supersampling: nothing here shares code with what it tests.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodePng } from '../../../formats/png.ts';
import { Random } from '../../../numerics/random.ts';

export const quick = { scale: 2, steps: 160, backend: 'onnx', threads: 1 };
/** Without the search for a smoothness. */
export const brief = { ...quick, steps: 100, smoothness: 0.004 };

/** Overlapping discs with sharp edges, from 0.1 to 0.9. Returns (x, y, channel) => value. */
export function discs(seed, side = 48) {
  const random = new Random(seed);
  const all = Array.from({ length: (side * side) / 22 }, () => {
    const grey = random.uniform(0.2, 0.8);
    const colour = Array.from({ length: 6 }, () => grey + random.uniform(-0.1, 0.1));
    return { x: random.uniform(-8, side), y: random.uniform(-8, side), r2: random.uniform(1, 4.5) ** 2, colour };
  });
  const cells = new Map();
  return (x, y, c) => {
    const [column, row] = [Math.floor(x / 4), Math.floor(y / 4)];
    const key = 1000 * column + row;
    if (!cells.has(key))
      cells.set(
        key,
        all.filter((d) => Math.hypot(d.x - 4 * column - 2, d.y - 4 * row - 2) < 7.5),
      );
    return cells.get(key).find((d) => (x - d.x) ** 2 + (y - d.y) ** 2 < d.r2)?.colour[c] ?? 0.5;
  };
}

/** The frame at p shows the scene at p + shift, turned about its centre. `zoom` pixels cover one of the scene's. */
export function photograph(
  scene,
  { size = [28, 24], channels = 3, shift = [0, 0], degrees = 0, zoom = 1, Type = Uint8Array, peak = 255 } = {},
) {
  const [width, height] = size.map((length) => length * zoom);
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  const fine = Math.ceil(8 / zoom);
  const data = new Type(width * height * channels).map((_, i) => {
    const pixel = Math.floor(i / channels);
    let sum = 0;
    for (let s = 0; s < fine * fine; s++) {
      const u = ((pixel % width) + ((s % fine) + 0.5) / fine) / zoom - size[0] / 2;
      const v = (Math.floor(pixel / width) + (Math.floor(s / fine) + 0.5) / fine) / zoom - size[1] / 2;
      sum += scene(
        cos * u - sin * v + size[0] / 2 + shift[0],
        sin * u + cos * v + size[1] / 2 + shift[1],
        i % channels,
      );
    }
    return (peak * sum) / fine ** 2 + (Type === Float32Array ? 0 : 0.5);
  });
  return { data, size: [width, height], channels };
}

export function shiftsOf(count, reach = 1) {
  const random = new Random('shifts');
  return Array.from({ length: count }, (_, k) => [0, 1].map(() => (k ? random.uniform(-reach, reach) : 0)));
}

export function burstOf(scene, shifts, options) {
  return shifts.map((shift) => photograph(scene, { ...options, shift }));
}

export function savePngs(folder, rasters, nameOf = (k) => `${k}.png`) {
  mkdirSync(folder, { recursive: true });
  for (const [k, raster] of rasters.entries()) writeFileSync(join(folder, nameOf(k)), encodePng(raster));
  return folder;
}

export function decibels(a, b, peak = 255) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) ** 2;
  return 10 * Math.log10((peak * peak * a.length) / sum);
}

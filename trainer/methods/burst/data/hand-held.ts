/**
 * Small bursts as people shoot them, for the merging denoisers: with moving objects, missing frames, correlated noise
 * and JPEG. A training step takes only milliseconds for each, so sums, powers and noise all come from tables.
 */
import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { borderIndex } from '../../../../numerics/image/filters.ts';
import { firstItems, itemOf } from '../../../../numerics/image/planes.ts';
import type { Random } from '../../../../numerics/random.ts';
import { leaveOutDisagreement, OUT_OF_VIEW } from '../../../../runtime/burst/agreement.ts';
import { type Noise, noiseMap } from '../../../../runtime/burst/noise.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { Preset } from '../model/presets.ts';
import { addSensorNoise, throughCamera } from './degradations.ts';
import { disturb } from './examples.ts';

/** The camera's largest shift, in pixels. */
const REACH = 2;
/** A pixel's spacing and side, in the photograph's pixels. Where the side is larger, the lens is soft. */
const SAMPLINGS = [
  [1, 1],
  [2, 2],
  [2, 2],
  [2, 3],
  [3, 3],
  [3, 3],
  [4, 4],
  [4, 4],
  [4, 4],
  [5, 5],
];
const LEVELS = 4096;
const GAMMA = Float32Array.from({ length: LEVELS + 1 }, (_, level) => (level / LEVELS) ** 2.2);

/** Shared, since allocating it costs more than filling it. So making a scene spoils the one before. */
let sharedTable = new Int32Array();

/**
 * For the colour pixels at `columns` + `rows` of `data`: [rows + 1, rows + 1, 3], the sum of all above and to the left.
 * Each row starts `shear` columns further on than the last.
 */
function summedAreas(data: Uint8Array, columns: Int32Array, rows: Int32Array, shear: number): Int32Array {
  const pitch = 3 * (rows.length + 1);
  if (sharedTable.length < pitch * (rows.length + 1)) sharedTable = new Int32Array(pitch * (rows.length + 1));
  const table = sharedTable.fill(0, 0, pitch);
  for (let y = 0, to = pitch; y < rows.length; y++) {
    let red = 0;
    let green = 0;
    let blue = 0;
    table.fill(0, to, to + 3);
    to += 3;
    for (let x = Math.floor(shear * y), end = x + rows.length; x < end; x++, to += 3) {
      const at = rows[y] + columns[x];
      red += data[at];
      green += data[at + 1];
      blue += data[at + 2];
      table[to] = table[to - pitch] + red;
      table[to + 1] = table[to + 1 - pitch] + green;
      table[to + 2] = table[to + 2 - pitch] + blue;
    }
  }
  return table;
}

/** Draws the view [C, side, side] that is moved by whole pixels of the photograph, into `into`. */
type Scene = (into: Float32Array, dx: number, dy: number) => void;

/** A square from anywhere in `photo`, turned or mirrored, with other contrast and now and then other colours. */
function sceneFrom(
  photo: Image<Uint8Array>,
  random: Random,
  shape: number[],
  sampling: number[],
  white: number,
): Scene {
  const [channels, side] = shape;
  const [spacing, box] = sampling;
  const span = spacing * (side + 2 * REACH) + box;
  // A slant gives edges in new directions. Its steps would show in pixels that are not the mean of many.
  const shear = spacing > 2 && random.uniform() < 0.6 ? random.uniform(0, 0.6) : 0;
  const [columns, rows] = [Math.ceil(span * (1 + shear)), span].map((count, axis) => {
    const length = photo.size[axis];
    const start = random.integer(Math.max(0, length - count) + 1);
    const flips = random.uniform() < 0.5;
    const stride = axis === 0 ? 3 : 3 * photo.size[0];
    return Int32Array.from(
      { length: count },
      (_, i) => stride * borderIndex(start + (flips ? count - 1 - i : i), length, 'reflect'),
    );
  });
  const table = summedAreas(photo.data, columns, rows, shear);
  const pitch = 3 * (span + 1);
  const [across, down] = random.uniform() < 0.5 ? [3, pitch] : [pitch, 3];
  const order = random.uniform() < 0.3 ? random.choose(3) : [0, 1, 2];
  const areaAt = (at: number): number =>
    table[at] - table[at + 3 * box] - table[at + box * pitch] + table[at + box * (pitch + 3)];
  const contrast = random.uniform(0.85, 1.35) * (random.uniform() < 0.1 ? -1 : 1);
  const middle = LEVELS * (0.5 - 0.5 * contrast + random.uniform(-0.08, 0.08)) + 0.5;
  const gains = order.map(() => (LEVELS * contrast * random.uniform(0.92, 1.08) * channels) / (3 * 255 * box * box));
  return (into, dx, dy) => {
    for (let c = 0, to = 0; c < channels; c++) {
      const gain = gains[c];
      for (let y = 0; y < side; y++) {
        let at = (spacing * (y + REACH) + dy) * down + (spacing * REACH + dx) * across;
        for (let x = 0; x < side; x++, at += spacing * across) {
          const sum = channels === 1 ? areaAt(at) + areaAt(at + 1) + areaAt(at + 2) : areaAt(at + order[c]);
          into[to++] = white * GAMMA[Math.max(0, Math.min(LEVELS, (middle + gain * sum) | 0))];
        }
      }
    }
  };
}

/** Lays an oval of `object` [C, side, side] over each of `frames`, further along a line each time. */
function addMovingObject(frames: FloatArray, object: Float32Array, random: Random): void {
  const [count, channels, side] = frames.shape;
  const [centreX, centreY] = [0, 1].map(() => random.uniform(0, side));
  const [radiusX, radiusY] = [0, 1].map(() => random.uniform(0.05, 0.5) * side);
  const [speedX, speedY] = [0, 1].map(() => random.normal() * 10 ** random.uniform(-0.3, 1));
  for (let frame = 0; frame < count; frame++) {
    const { data } = itemOf(frames, frame);
    const dx = Math.round(frame * speedX);
    const dy = Math.round(frame * speedY);
    for (let y = Math.max(0, dy); y < Math.min(side, side + dy); y++) {
      for (let x = Math.max(0, dx); x < Math.min(side, side + dx); x++) {
        if (((x - dx - centreX) / radiusX) ** 2 + ((y - dy - centreY) / radiusY) ** 2 > 1) continue;
        for (let c = 0; c < channels; c++)
          data[(c * side + y) * side + x] = object[(c * side + y - dy) * side + x - dx];
      }
    }
  }
}

/** Takes a band along one edge out of some frames, as when the camera swings. */
function loseEdges(flow: FloatArray, random: Random): void {
  const [count, , side] = flow.shape;
  for (let frame = 1; frame < count; frame++) {
    const { data } = itemOf(flow, frame);
    const depth = Math.max(0, Math.round(random.uniform(-0.5, 0.6) * side));
    const edge = random.integer(4);
    const [from, to] = edge & 2 ? [side - depth, side] : [0, depth];
    if (edge & 1) data.fill(OUT_OF_VIEW, from * side, to * side);
    else for (let y = 0; y < side; y++) data.fill(OUT_OF_VIEW, y * side + from, y * side + to);
  }
}

function drawNoise(random: Random, isProcessed: boolean): Noise {
  const level = isProcessed || random.uniform() < 0.2 ? random.uniform(-3.2, -1.3) : random.uniform(-2.2, -1);
  const read = 10 ** (level - (random.uniform() < 0.2 ? random.uniform() : 0));
  return { read, shot: 10 ** (level - random.uniform(0.1, random.uniform() < 0.7 ? 0.8 : 2)) };
}

export async function handHeldExample(preset: Preset, photo: Image<Uint8Array>, random: Random): Promise<Arrays> {
  const { design, frames: count, crop: side } = preset;
  const shape = [design.channels, side, side];
  const pixels = side * side;
  const isProcessed = random.uniform() < 0.25;
  const hasMotion = random.uniform() < 0.15;
  const isSteady = random.uniform() < 0.05;
  const used = random.uniform() < 0.2 ? 1 + random.integer(count) : count;
  const white = isProcessed ? 1 : 10 ** random.uniform(-1, 0);
  const sampling = SAMPLINGS[random.integer(SAMPLINGS.length)];
  const [spacing] = sampling;

  const all = { data: new Float32Array(count * design.channels * pixels), shape: [count, ...shape] };
  const allFlow = { data: new Float32Array(count * 2 * pixels).fill(OUT_OF_VIEW), shape: [count, 2, side, side] };
  const [frames, flow] = [all, allFlow].map((array) => firstItems(array, used));
  const scene = sceneFrom(photo, random, shape, sampling, white);
  for (let frame = 0; frame < used; frame++) {
    const reach = frame === 0 || isSteady ? 0 : REACH * spacing;
    const [dx, dy] = [0, 1].map(() => random.integer(2 * reach + 1) - reach);
    scene(itemOf(frames, frame).data, dx, dy);
    itemOf(flow, frame)
      .data.fill(dx / spacing)
      .fill(dy / spacing, pixels);
  }
  if (hasMotion) {
    const object = new Float32Array(design.channels * pixels);
    sceneFrom(photo, random, shape, sampling, white)(object, 0, 0);
    addMovingObject(frames, object, random);
  }
  const truth = { data: itemOf(frames, 0).data.slice(), shape };

  const noise = drawNoise(random, isProcessed);
  addSensorNoise(frames, noise, random, isProcessed && random.uniform() < 0.4);
  if (isProcessed) await throughCamera(frames, random);
  // Processing makes the noise hard to measure.
  const doubt = (): number => 2 ** (isProcessed ? random.uniform(-0.6, 0.2) : 0.05 * random.normal());
  const deviations = noiseMap(all, { read: noise.read * doubt(), shot: noise.shot * doubt() ** 2 });

  const relative = Math.sqrt(noise.read ** 2 + 0.2 * white * noise.shot) / white;
  disturb(flow, random, (0.02 + 0.3 * relative) * random.uniform(), hasMotion ? 0.15 : 0);
  if (hasMotion) leaveOutDisagreement(frames, flow, deviations);
  if (random.uniform() < 0.2) loseEdges(flow, random);
  const single = (value: number): FloatArray => ({ data: Float32Array.of(value), shape: [1] });
  // An rms error that counts for little. Without it, the loss would attend mostly to empty sky.
  const negligible = single((0.25 * relative) / Math.sqrt(used) + 0.005);
  return { frames: all, flow: allFlow, noise: deviations, truth, white: single(white), negligible };
}

/** What a camera does to frames [F, C, H, W], in place and quickly enough for training. */
import type { FloatArray } from '../../../../formats/array.ts';
import { Random } from '../../../../numerics/random.ts';
import { linearToSrgb, srgbToLinear } from '../../../../runtime/burst/camera.ts';
import type { Noise } from '../../../../runtime/burst/noise.ts';

const POOL = 2 ** 17;
const STEPS = 2 ** 14;

function makeTables(): Record<'normals' | 'encoded' | 'decoded', Float32Array> {
  const random = new Random('noise');
  return {
    normals: new Float32Array(POOL).map(() => random.normal()),
    encoded: new Float32Array(STEPS + 1).map((_, i) => Math.round(255 * linearToSrgb(i / STEPS))),
    decoded: new Float32Array(256).map((_, stored) => srgbToLinear(stored / 255)),
  };
}

let tables: ReturnType<typeof makeTables> | undefined;

/**
 * @param isCorrelated spreads the noise over neighbouring pixels and colours, as demosaicking does. Over a larger area
 * its power stays that of `noise`.
 */
export function addSensorNoise(frames: FloatArray, { read, shot }: Noise, random: Random, isCorrelated: boolean): void {
  tables ??= makeTables();
  const { normals } = tables;
  const [count, channels, height, width] = frames.shape;
  const { data } = frames;
  const spread = isCorrelated ? random.uniform(0.15, 0.5) : 0;
  const shared = isCorrelated ? random.uniform(0, 0.9) : 0;
  const own = Math.sqrt(1 - shared * shared);
  const pixels = width * height;
  const drawPlane = (): Float32Array => {
    const start = random.integer(POOL);
    if (start + pixels <= POOL && !isCorrelated) return normals.subarray(start, start + pixels);
    const plane = new Float32Array(pixels);
    for (let i = 0, at = start; i < pixels; i++, at++) {
      const upper = (1 - spread) * normals[at % POOL] + spread * normals[(at + 1) % POOL];
      const lower = (1 - spread) * normals[(at + width) % POOL] + spread * normals[(at + width + 1) % POOL];
      plane[i] = (1 - spread) * upper + spread * lower;
    }
    return plane;
  };
  for (let frame = 0, to = 0; frame < count; frame++) {
    const common = drawPlane();
    for (let c = 0; c < channels; c++) {
      const plane = drawPlane();
      for (let i = 0; i < pixels; i++, to++) {
        data[to] += Math.sqrt(read * read + shot * data[to]) * (own * plane[i] + shared * common[i]);
      }
    }
  }
}

/** The frames go as one tall picture, on a grid of blocks that starts anywhere. */
async function throughJpeg(
  stored: Uint8Array,
  [width, height]: number[],
  channels: 1 | 3,
  random: Random,
): Promise<Uint8Array> {
  const { default: sharp } = await import('sharp');
  const [left, top] = [0, 1].map(() => random.integer(16));
  const quality = 60 + random.integer(37);
  const chromaSubsampling = random.uniform() < 0.8 ? '4:2:0' : '4:4:4';
  const file = await sharp(stored, { raw: { width, height, channels } })
    .extend({ left, top, extendWith: 'copy' })
    .jpeg({ quality, chromaSubsampling, optimiseCoding: false })
    .toBuffer();
  const decoded = sharp(file).extract({ left, top, width, height });
  return (channels === 1 ? decoded.extractChannel(0) : decoded).raw().toBuffer();
}

/** Clips the frames to 8-bit sRGB, mostly compresses them as JPEG, and reads them back. */
export async function throughCamera({ data, shape }: FloatArray, random: Random): Promise<void> {
  tables ??= makeTables();
  const { encoded, decoded } = tables;
  const [count, channels, height, width] = shape;
  const pixels = width * height;
  const startOf = (plane: number): number => (plane - (plane % channels)) * pixels + (plane % channels);
  let stored: Uint8Array = new Uint8Array(data.length);
  for (let plane = 0, from = 0; plane < count * channels; plane++) {
    for (let i = 0, to = startOf(plane); i < pixels; i++, to += channels) {
      stored[to] = encoded[Math.max(0, Math.min(STEPS, (STEPS * data[from++] + 0.5) | 0))];
    }
  }
  if (random.uniform() < 0.7) stored = await throughJpeg(stored, [width, count * height], channels as 1 | 3, random);
  for (let plane = 0, to = 0; plane < count * channels; plane++) {
    for (let i = 0, from = startOf(plane); i < pixels; i++, from += channels) data[to++] = decoded[stored[from]];
  }
}

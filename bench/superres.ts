/**
 * Super-resolution beside bilinear enlargement and shift-and-add, on stacks made from four photographs and on
 * others' data.
 * Usage: superres.ts [photos|clouds|bridge|captures|real] [any of --time S, --steps N, --threads N, --output DIR]
 */

import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import type { Image, StoredImage } from '../formats/image.ts';
import { readImages } from '../formats/node/images.ts';
import type { Point } from '../numerics/image/align/pose.ts';
import { crop } from '../numerics/image/crop.ts';
import { meanSquaredError, moments, psnr } from '../numerics/metrics.ts';
import { Random } from '../numerics/random.ts';
import { type SuperresOptions, superResolve } from '../trainer/index.ts';
import { openFrames } from '../trainer/methods/superres/compat/datasets.ts';
import { screenBurst } from '../trainer/methods/superres/data/screening.ts';
import { simulateBurst } from '../trainer/methods/superres/data/synthetic.ts';
import { readShifts } from '../trainer/methods/superres/data/truth.ts';
import { measuredValues, stored, times } from '../trainer/methods/superres/data/values.ts';
import { checkSettings } from '../trainer/methods/superres/options.ts';
import { addedView } from '../trainer/methods/superres/output/report.ts';
import { dataFolder } from './support.ts';

const text = { type: 'string' } as const;
const { values, positionals } = parseArgs({
  options: { time: text, steps: text, threads: text, output: text },
  allowPositionals: true,
});
const [suite = 'photos'] = positionals;
const budget = values.steps ? { steps: Number(values.steps) } : { time: Number(values.time ?? 60) };
const threads = values.threads ? Number(values.threads) : undefined;
const table: object[] = [];

const eightBit = (image: Image): StoredImage => stored(times(image, 255), 'uint8');

async function measure(
  name: string,
  frames: Parameters<typeof superResolve>[0],
  options: SuperresOptions,
): Promise<void> {
  const output = values.output && join(values.output, name.replace(/\W+/g, '-'));
  const { metrics } = await superResolve(frames, { ...budget, threads, output, ...options });
  const { psnr, held_out, alignment_error, training } = metrics;
  const round = (value: number | undefined, digits: number): number | undefined =>
    value && Number(value.toFixed(digits));
  table.push({
    name,
    dB: round((psnr ?? held_out?.psnr)?.model, 2),
    bilinear: round((psnr ?? held_out?.psnr)?.bilinear, 2),
    'shift-and-add': round((psnr ?? held_out?.psnr)?.shift_and_add, 2),
    on: psnr ? 'truth' : 'held-out frames',
    'mean shift error': round(alignment_error?.mean, 3),
    worst: round(alignment_error?.max, 3),
    steps: training.steps,
    seconds: round(training.seconds, 0),
  });
}

/** Without a border of 8. A truth from another instrument is first matched by the best whole shift, gain and offset. */
function innerPsnr(image: Image, truth: Image, isForeign: boolean): number {
  const size = truth.size.map((length) => length - 16);
  const wanted = crop(truth, 8, 8, size).data;
  if (!isForeign) return psnr(meanSquaredError(crop(image, 8, 8, size).data, wanted), 255);
  const to = moments(wanted);
  const errors = Array.from({ length: 49 }, (_, i) => {
    const { data } = crop(image, 5 + (i % 7), 5 + Math.floor(i / 7), size);
    const from = moments(data);
    const covariance = moments(data.map((value, p) => (value - from.mean) * (wanted[p] - to.mean))).mean;
    return to.deviation ** 2 - (covariance / from.deviation) ** 2;
  });
  return psnr(Math.min(...errors), 255);
}

async function measureCapture(folder: string, reference: string, scale: number): Promise<void> {
  const name = basename(folder);
  const frames = join(folder, 'frames');
  const output = values.output && join(values.output, name);
  const truth = measuredValues((await readImages(join(folder, reference), { channels: 1 }))[0]);
  const { image, metrics } = await superResolve(frames, { ...budget, threads, output, scale });
  const { burst } = await openFrames([frames], {});
  const settings = checkSettings({ scale });
  const added = await addedView(
    { burst, settings, screening: screenBurst(burst, settings) },
    { left: 0, top: 0, size: burst.size },
  );
  const [ours, theirs] = [image, added].map((result) => innerPsnr(result, truth, burst.type !== 'uint8').toFixed(2));
  const { blur, sharpening } = metrics.settings;
  table.push({ name, dB: ours, 'shift-and-add': theirs, blur, sharpening, steps: metrics.training.steps });
}

/** Two soft white clouds, opaque at their centres. */
function clouded(frame: Image, random: Random): Image {
  const [width, height] = frame.size;
  const clouds = [0, 1].map(() => [
    width * random.uniform(0.1, 0.9),
    height * random.uniform(0.1, 0.9),
    width * random.uniform(0.08, 0.14),
  ]);
  const data = frame.data.map((value, i) => {
    const pixel = Math.floor(i / frame.channels);
    const depths = clouds.map(([x, y, radius]) =>
      Math.exp(-((((pixel % width) - x) ** 2 + (pixel / width - y) ** 2) / (2 * radius ** 2))),
    );
    const cover = Math.min(1, 1.6 * Math.max(...depths));
    return value * (1 - cover) + 0.95 * cover;
  });
  return { ...frame, data };
}

const photosOf: Record<string, string[]> = {
  photos: ['astronaut', 'coffee', 'chelsea', 'camera'],
  clouds: ['astronaut'],
};
for (const name of photosOf[suite] ?? []) {
  const [photo] = await readImages(join(dataFolder, 'standard-images', `${name}.png`));
  const { truth, frames, shifts } = simulateBurst(times(measuredValues(photo), 1 / 255), {
    blur: 'box',
    centre: true,
    noise: 0.005,
  });
  const known = { reference: eightBit(truth), shifts };
  if (suite === 'photos') await measure(name, frames.map(eightBit), known);
  const cloudy = frames.map((frame, k) => eightBit(k % 4 === 1 ? clouded(frame, new Random(k)) : frame));
  for (const loss of suite === 'clouds' ? (['mse', 'auto'] as const) : [])
    await measure(`${name}, ${loss}`, cloudy, { ...known, loss });
}
if (suite === 'bridge') {
  const folder = join(dataFolder, 'bridge-stack');
  // Its pixel 0 is the reference's pixel 0, where ours is the centre of the first three.
  const shifts = (await readShifts(join(folder, 'shifts.csv'))).map(([dx, dy]): Point => [dx - 1 / 3, dy - 1 / 3]);
  const known = { reference: join(folder, 'reference.png'), shifts };
  for (const blur of ['point', 'box'] as const)
    await measure(`bridge, ${blur}`, join(folder, 'frames'), { ...known, scale: 3, blur });
}
if (suite === 'captures') {
  for (const name of ['sharpened', 'heavy-noise'])
    await measureCapture(join(dataFolder, '../cases/frames', name), 'truth.png', 4);
  await measureCapture(join(dataFolder, 'probav-river'), 'reference.jpg', 3);
}
if (suite === 'real') {
  const places = ['copenhagen', 'kjevik', 'roundabout'].map((name) => `sentinel2-revisits/${name}`);
  for (const name of [...places, ...['text', 'disk', 'bookcase', 'eia'].map((name) => `mdsp/${name}`)])
    await measure(name, join(dataFolder, name), {});
}
console.table(table);

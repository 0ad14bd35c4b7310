/** The benches of `volume.ts` that are about packed volumes. */
import { closeSync, openSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { product } from '../formats/array.ts';
import { openVolume } from '../formats/node/volume.ts';
import { Random } from '../numerics/random.ts';
import { Figure } from '../runtime/report/figure.ts';
import { addPlot } from '../runtime/report/plot.ts';
import { trainVolumes, type VolumeOptions } from '../trainer/index.ts';
import { dataFolder, measured, rival } from './support.ts';

type Rivals = { sperr: number; sz3: number };

const CASES = [
  {
    name: 'vorticity',
    file: 'static-volumes/vorticity_128x128x41_float32.raw',
    dims: [128, 128, 41],
    ratios: [20, 40, 130],
  },
  { name: 'CT head', file: 'static-volumes/head.nhdr', dims: [64, 64, 93], ratios: [10, 20, 38] },
  {
    name: 'viscous-fingers 12',
    file: 'viscous-fingers/default/viscous-fingers-default-12.raw',
    dims: [64, 64, 64],
    ratios: [20, 60, 130],
  },
];

/** The rivals' results on a file, which they are given as float32. */
async function rivalsOn(
  scratch: string,
  path: string,
  dims: number[],
  ...task: (string | number)[]
): Promise<Rivals[]> {
  const plain = join(scratch, 'plain.raw');
  writeFileSync(plain, await (await openVolume(path, { dims })).read());
  return rival('compressors.py', plain, dims.join('x'), ...task);
}

/** PSNR against ratio. The rivals get the bytes that the ratio allows. Writes volume-curves.png where it is run. */
export async function curves(scratch: string, networkSteps = 1500): Promise<void> {
  const figure = new Figure('PSNR in dB against ratio, counting every byte');
  for (const { name, file, dims, ratios } of CASES) {
    const path = join(dataFolder, file);
    const rows: Record<string, number>[] = [];
    for (const ratio of ratios) {
      const options = { output: join(scratch, 'model.onnx'), dims, ratio };
      const packed = await trainVolumes(path, { ...options, variant: 'packed' });
      const network = await trainVolumes(path, { ...options, steps: networkSteps });
      const [{ sperr, sz3 }] = await rivalsOn(
        scratch,
        path,
        dims,
        'bytes',
        (packed.bytes.length * packed.ratio) / ratio,
      );
      rows.push({ packed: packed.psnr, SPERR: sperr, SZ3: sz3, [`network, ${networkSteps} steps`]: network.psnr });
    }
    const series = Object.keys(rows[0]).map((label) => ({ label, x: ratios, y: rows.map((row) => row[label]) }));
    console.table(
      Object.fromEntries(
        series.map(({ label, y }) => [
          `${name}: ${label}`,
          Object.fromEntries(y.map((dB, i) => [ratios[i], dB.toFixed(2)])),
        ]),
      ),
    );
    addPlot(figure, { title: name, xLabel: 'ratio', series });
  }
  writeFileSync('volume-curves.png', await figure.toPng());
}

/** The whole series of viscous-fingers at a ratio; or without one, it and the head under their bounds. */
export async function packedSeries(scratch: string, ratio?: number): Promise<void> {
  const fingers = { source: 'viscous-fingers', folder: 'viscous-fingers/default', dims: [64, 64, 64] };
  const head = { source: 'static-volumes/head.nhdr', folder: 'static-volumes', dims: [64, 64, 93] };
  const cases: [typeof head, Partial<VolumeOptions>][] = ratio
    ? [[fingers, { ratio }]]
    : [
        [fingers, { maxError: 1 }],
        [head, { maxError: 40 }],
      ];
  for (const [{ source, folder, dims }, target] of cases) {
    const run = await trainVolumes(join(dataFolder, source), { ...target, output: scratch, variant: 'packed' });
    const whole = run.volumes[0].bytes * run.volumes[0].ratio;
    const task = ratio ? ['bytes', whole / ratio] : ['bound', Number(target.maxError)];
    const rivals: Rivals[] = [];
    for (const volume of run.volumes)
      rivals.push(...(await rivalsOn(scratch, join(dataFolder, folder, volume.source), dims, ...task)));
    const mean = (key: keyof Rivals): number => rivals.reduce((sum, one) => sum + one[key], 0) / rivals.length;
    const shown = (key: keyof Rivals): object =>
      ratio ? { dB: mean(key).toFixed(2) } : { ratio: (whole / mean(key)).toFixed(1) };
    const lead = ratio && Math.min(...run.volumes.map(({ psnr }, i) => psnr - rivals[i].sperr)).toFixed(2);
    const largest = Math.max(...run.volumes.map(({ maxError }) => maxError)).toFixed(3);
    const ours = {
      ratio: run.ratio.toFixed(1),
      dB: run.psnr.toFixed(2),
      'largest error': largest,
      ...(lead && { 'least lead': lead }),
    };
    console.table({ [`${run.name}, packed`]: ours, SPERR: shown('sperr'), SZ3: shown('sz3') });
  }
}

/** Warped waves of many lengths and a little noise, so that no transform has it easy. */
function writeRough(path: string, [width, height, depth]: number[]): void {
  const random = new Random('rough');
  const table = Float32Array.from({ length: 4096 }, (_, i) => Math.sin((2 * Math.PI * i) / 4096));
  const waves = Array.from({ length: 8 }, (_, i) => ({
    size: 0.6 ** i,
    rates: [0, 1, 2].map(() => 12 * 1.7 ** i * random.normal()),
  }));
  const file = openSync(path, 'w');
  const plane = new Float32Array(width * height);
  for (let z = 0; z < depth; z++) {
    for (let i = 0; i < plane.length; i++) {
      let value = 0;
      for (const { size, rates } of waves) {
        value +=
          size *
          table[(rates[0] * (i % width) + rates[1] * Math.floor(i / width) + rates[2] * z + 1500 * value) & 4095];
      }
      plane[i] = value + 0.01 * random.uniform();
    }
    writeSync(file, plane);
  }
  closeSync(file);
}

/** Time and memory for 640 x 240 x 80, or with `times` 10 for 1280 x 480 x 200. */
export function large(scratch: string, times = 1): void {
  const grid = times === 1 ? [640, 240, 80] : [1280, 480, 20 * times];
  const [source, model, decoded] = ['large.raw', 'large.onnx', 'decoded.raw'].map((name) => join(scratch, name));
  writeRough(source, grid);
  console.table({
    packing: measured('train', 'volume', source, '--size', grid.join('x'), '--variant', 'packed', '-o', model),
    decoding: measured('render', model, '-o', decoded),
    'a region of 32³': measured('render', model, '--region', '8:40,8:40,8:40', '-o', decoded),
  });
  console.log(`${grid.join(' x ')} at ${((4 * product(grid)) / statSync(model).size).toFixed(1)}:1`);
}

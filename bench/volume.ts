/**
 * Volumes, on the viscous-fingers series. Training has one thread, as zfp has.
 *
 *   zfp [SECONDS] [VOLUMES]   --ratio 60 against Debian's zfp at the same size (default: 600 s, all 20)
 *   methods [STEPS]           the three methods at equal steps for each volume (default: 300)
 *   bound                     --max-error on the CT head and on the series, against zfp with the same tolerance
 *   memory [1|20|200]         peak memory for one large generated volume, and for series of small ones
 *
 * Packed volumes use all cores, and are compared with SPERR and SZ3 from Python's imagecodecs.
 *
 *   curves [STEPS]            both variants and both rivals over a range of ratios; networks get 1500 steps
 *   packed [RATIO]            the series at that ratio; without one, it and the CT head under their bounds
 *   large [1|10]              time and memory for a generated 640 x 240 x 80, or for ten times the voxels
 */

import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { product } from '../formats/array.ts';
import { openVolume } from '../formats/node/volume.ts';
import { extent, meanSquaredError, moments, psnr } from '../numerics/metrics.ts';
import { openModel, render } from '../runtime/node/index.ts';
import { trainVolumes, type VolumeOptions, type VolumeRun } from '../trainer/index.ts';
import { dataFolder, peakMemory } from './support.ts';
import { curves, large, packedSeries } from './volume-packed.ts';

const series = join(dataFolder, 'viscous-fingers');
const CUBE = [64, 64, 64];
const scratch = mkdtempSync(join(tmpdir(), 'fieldcast-bench-'));

interface Score {
  bytes: number;
  psnr: number;
  maxError: number;
}

function train(source: string, options: VolumeOptions): Promise<VolumeRun> {
  return trainVolumes(source, { ...options, threads: 1 });
}

function mean(values: number[]): number {
  return moments(values).mean;
}

function scoreOf(truth: Float32Array, decoded: Float32Array, bytes: number): Score {
  const [low, high] = extent(truth);
  const maxError = truth.reduce((most, value, i) => Math.max(most, Math.abs(value - decoded[i])), 0);
  return { bytes, psnr: psnr(meanSquaredError(truth, decoded), high - low), maxError };
}

function combined(scores: Score[]): Score {
  const maxError = Math.max(...scores.map((score) => score.maxError));
  return { bytes: mean(scores.map(({ bytes }) => bytes)), psnr: mean(scores.map((score) => score.psnr)), maxError };
}

/** In fixed-accuracy mode, which is zfp's best. Its header is not counted. */
function zfp(truth: Float32Array, grid: number[], tolerance: number): Score {
  const packed = join(scratch, 'packed.zfp');
  const args = ['-q', '-f', '-3', ...grid, '-a', tolerance, '-i', '-', '-z', packed, '-o', '-'].map(String);
  const decoded = new Uint8Array(execFileSync('zfp', args, { input: truth, maxBuffer: 2 ** 30 }));
  return scoreOf(truth, new Float32Array(decoded.buffer), statSync(packed).size);
}

/** zfp's tolerances act in powers of two, so its PSNR at a size is interpolated between the two nearest. */
function psnrAt(curve: Score[], bytes: number): number {
  const after = curve.findIndex((score) => score.bytes <= bytes);
  const [large, small] = [curve[after - 1], curve[after]];
  return small.psnr + ((large.psnr - small.psnr) * Math.log(bytes / small.bytes)) / Math.log(large.bytes / small.bytes);
}

/** Each source of a run, and its written model's score. */
async function decodeAll(run: VolumeRun, folder: string, dims?: number[]): Promise<[Float32Array, Score][]> {
  const pairs: [Float32Array, Score][] = [];
  for (const { source, model } of run.volumes) {
    const truth = await (await openVolume(join(folder, source), { dims })).read();
    const bytes = readFileSync(join(run.output, model));
    const field = await openModel(bytes);
    pairs.push([truth, scoreOf(truth, (await render(field)).data, bytes.length)]);
    await field.close();
  }
  return pairs;
}

function row(sourceBytes: number, score: Score): Record<string, string> {
  return {
    ratio: (sourceBytes / score.bytes).toFixed(1),
    dB: score.psnr.toFixed(2),
    'largest error': score.maxError.toFixed(3),
  };
}

async function againstZfp(time = 600, count = 20): Promise<void> {
  const began = performance.now();
  const run = await train(series, { output: scratch, ratio: 60, time, tsRange: [20 - count, 20] });
  const seconds = (performance.now() - began) / 1000;
  const pairs = await decodeAll(run, join(series, 'default'), CUBE);
  const tolerances = Array.from({ length: 12 }, (_, i) => 2 ** (i - 3));
  const curves = pairs.map(([truth]) => tolerances.map((tolerance) => zfp(truth, CUBE, tolerance)));
  const ours = combined(pairs.map(([, score]) => score));
  const rivals = pairs.map(([, { bytes }], i) => psnrAt(curves[i], bytes));
  console.table(pairs.map(([, score], i) => ({ ...row(4 * product(CUBE), score), 'zfp, dB': rivals[i].toFixed(2) })));
  const shared = tolerances.map((_, i) => combined(curves.map((curve) => curve[i])));
  console.table({
    [`fieldcast, ${seconds.toFixed(0)} s, ${run.steps} steps each`]: row(4 * product(CUBE), ours),
    'zfp, each file of our size': { dB: mean(rivals).toFixed(2) },
    'zfp, one tolerance, our total size': { dB: psnrAt(shared, ours.bytes).toFixed(2) },
  });
}

async function methods(adaptSteps = 300): Promise<void> {
  const rows: Record<string, object> = {};
  for (const method of ['meta', 'pretrained', 'scratch'] as const) {
    const run = await train(series, { output: join(scratch, method), method, ratio: 60, adaptSteps });
    rows[method] = { steps: run.steps, dB: run.psnr.toFixed(2), ratio: run.ratio.toFixed(1) };
  }
  console.table(rows);
}

async function bound(): Promise<void> {
  const statics = join(dataFolder, 'static-volumes');
  const cases = [
    {
      source: join(statics, 'head.nhdr'),
      folder: statics,
      dims: [64, 64, 93],
      bytes: 2,
      maxError: 40,
      adaptSteps: 2000,
    },
    { source: series, folder: join(series, 'default'), dims: CUBE, bytes: 4, maxError: 1, adaptSteps: 300 },
  ];
  for (const { source, folder, dims, bytes, maxError, adaptSteps } of cases) {
    const run = await train(source, { output: scratch, maxError, adaptSteps, outerSteps: 200 });
    const pairs = await decodeAll(run, folder, dims);
    const rivals = pairs.map(([truth]) => zfp(truth, dims, maxError));
    console.table({
      [`${run.name}, within ${maxError}`]: row(bytes * product(dims), combined(pairs.map(([, score]) => score))),
      zfp: row(bytes * product(dims), combined(rivals)),
    });
  }
}

function memory(only?: number): void {
  const rows: Record<string, object> = {};
  for (const [count, grid] of [
    [1, [640, 240, 80]],
    [20, [16, 16, 16]],
    [200, [16, 16, 16]],
  ] as const) {
    if (only && count !== only) continue;
    const [folder, models] = [join(scratch, `${count}`), join(scratch, `${count}-models`)];
    mkdirSync(folder);
    const [width, height] = grid;
    for (let t = 0; t < count; t++) {
      const wave = (_: number, i: number): number =>
        Math.sin((9 * (i % width)) / width + t / 9) *
        Math.cos((7 * (Math.floor(i / width) % height)) / height + i / product([...grid]));
      writeFileSync(join(folder, `${t}.raw`), new Float32Array(product([...grid])).map(wave));
    }
    const flags = ['--size', grid.join('x'), '--adapt-steps', '10', '--outer-steps', '5', '--max-error', '0.1'];
    rows[`${count} of ${grid.join(' x ')}`] = {
      'training, MB': peakMemory('train', 'volume', folder, '-o', models, ...flags),
      'decoding, MB': peakMemory('render', models, '-o', join(scratch, `${count}-decoded`)),
    };
  }
  console.table(rows);
}

const benches: Record<string, (...args: number[]) => unknown> = {
  zfp: againstZfp,
  methods,
  bound,
  memory,
  curves: (steps) => curves(scratch, steps),
  packed: (ratio) => packedSeries(scratch, ratio),
  large: (times) => large(scratch, times),
};
const [name = 'zfp', ...args] = process.argv.slice(2);
try {
  if (!Object.hasOwn(benches, name)) throw new Error(`Choose from: ${Object.keys(benches).join(', ')}.`);
  await benches[name](...args.map(Number));
} finally {
  rmSync(scratch, { recursive: true });
}

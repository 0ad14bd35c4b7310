import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { encodeModel } from '../../../exporter/protobuf.ts';
import { trace } from '../../../exporter/trace.ts';
import { readImages } from '../../../formats/node/images.ts';
import { encodePng } from '../../../formats/png.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { extractForce, writeSyntheticBurst } from '../../../trainer/index.ts';
import { findScene, openFrames, openScene } from '../../../trainer/methods/superres/compat/datasets.ts';
import { simulateBurst } from '../../../trainer/methods/superres/data/synthetic.ts';
import { openLpips } from '../../../trainer/methods/superres/output/evaluate.ts';
import { fieldcast } from '../../support/cli.ts';
import { scratchFolder } from '../../support/needs.ts';
import { discs, photograph } from './support.ts';

const scratch = scratchFolder();

function save(path, bytes) {
  mkdirSync(dirname(join(scratch, path)), { recursive: true });
  writeFileSync(join(scratch, path), bytes);
  return join(scratch, path);
}

function raster(Type, width, height, channels, valueAt) {
  const data = new Type(width * height * channels).map((_, i) =>
    valueAt(i % channels, Math.floor(i / channels) % width, Math.floor(i / channels / width)),
  );
  return { data, size: [width, height], channels };
}

const pixel = (frame, x = 0, y = 0) => [...frame.window(x, y, [1, 1]).data];
const near = (values) => values.map((value) => expect.closeTo(value, 3));

test.each(['box', 'triangle', 'point', 0.4])('a ramp seen through a %s sensor reads its value at p + shift', (blur) => {
  const { data } = raster(Float32Array, 96, 96, 1, (_, x, y) => (x + 0.5 + 2 * (y + 0.5)) / 300);
  const { frames, shifts } = simulateBurst(
    { data, size: [96, 96], channels: 1 },
    { blur, size: 32, centre: true, numSamples: 3 },
  );
  for (const [k, [dx, dy]] of shifts.entries()) {
    expect(300 * frames[k].data[8 + 2]).toBeCloseTo(32 + 4 * (2.5 + dx) + 2 * (32 + 4 * (1.5 + dy)), 2);
  }
});

test('the generator writes SatSynthBurst, and augments every frame but the first', async () => {
  const source = save('scene.png', encodePng(photograph(discs(1), { size: [32, 32], zoom: 2 })));
  const options = { output: join(scratch, 'made'), numSamples: 3, lrShift: 0.5 };
  const [plain, heavy] = [
    await writeSyntheticBurst(source, options),
    await writeSyntheticBurst(source, { ...options, aug: 'heavy' }),
  ];
  expect(heavy).toBe(join(scratch, 'made/scene/scale_4_shift_0.5px_aug_heavy'));
  const isSame = (name) => readFileSync(join(plain, name)).equals(readFileSync(join(heavy, name)));
  expect(['sample_00.png', 'sample_01.png', 'sample_02.png'].map(isSame)).toEqual([true, false, false]);
  const { sample_01 } = JSON.parse(readFileSync(join(plain, 'transform_log.json'), 'utf8'));
  expect(sample_01.dx_percent).toBeCloseTo(sample_01.dx_pixels_hr / 64, 9);
  const { burst, truth, implied } = await openFrames([plain], {});
  expect([burst.frames.length, truth.image.size, implied]).toEqual([3, [64, 64], { scale: 4, blur: 'triangle' }]);
  expect(truth.shifts[1]).toEqual([sample_01.dx_pixels_lr, sample_01.dy_pixels_lr]);
});

test('WorldStrat: true colour from twelve bands, in the order of the revisits', async () => {
  for (const n of [1, 2, 10]) {
    save(
      `ws/lr_dataset/A-1/L2A/A-1-${n}-L2A_data.tiff`,
      encodeTiff([raster(Float32Array, 16 + (n % 2), 16, 12, (c) => (c * n) / 20)]),
    );
    save(`ws/lr_dataset/A-1/L2A/A-1-${n}-CLM.tiff`, encodeTiff([raster(Uint8Array, 16, 16, 1, () => 0)]));
  }
  save('ws/hr_dataset/12bit/A-1/A-1_rgb.png', encodePng(raster(Uint8Array, 105, 105, 3, () => 51)));
  const { burst, truth } = await openScene(join(scratch, 'ws'), 'worldstrat', 'A-1', {});
  expect(burst.frames.map((frame) => pixel(frame))).toEqual(
    [
      [0.15, 0.1, 0.05],
      [0.3, 0.2, 0.1],
      [1, 1, 0.5],
    ].map(near),
  );
  expect([truth.image.size, truth.image.data[0]]).toEqual([[64, 64], expect.closeTo(0.2, 5)]);
});

test("WorldStrat's test set: the centres of frames and truth", async () => {
  for (const k of [0, 1]) save(`wt/s/lr/${k}.png`, encodePng(raster(Uint8Array, 70, 20, 1, (_, x) => x)));
  save('wt/s/hr/truth.png', encodePng(raster(Uint8Array, 280, 80, 1, (_, x) => x >> 2)));
  const { burst, truth } = await openScene(join(scratch, 'wt'), 'worldstrat_test', 's', {});
  expect([burst.size, pixel(burst.frames[1]), truth.image.size, truth.image.data[0]]).toEqual([
    [64, 20],
    [3],
    [256, 80],
    3,
  ]);
});

test('SyntheticBurstVal: RAW planes, stored in OpenCV order, become display colours', async () => {
  const counts = (linear) => (c) => linear[c] * 2 ** 14;
  for (const k of ['00', '01']) {
    save(
      `sb/bursts/0007/im_raw_${k}.png`,
      encodePng(raster(Uint16Array, 12, 12, 4, counts([0.25, 0.5, 0.125, 0.0625]))),
    );
  }
  save('sb/gt/0007/im_rgb.png', encodePng(raster(Uint16Array, 96, 96, 3, counts([0.0625, 0.375, 0.125]))));
  const root = join(scratch, 'sb');
  const { burst, truth } = await openScene(root, 'burst_synth', await findScene(root, 'burst_synth', '7'), {
    scale: 2,
  });
  const shown = near([2 * 0.125, 0.375, 1.5 * 0.0625].map((linear) => linear ** (1 / 2.2)));
  expect([pixel(burst.frames[0]), [...truth.image.data.slice(0, 3)], truth.image.size]).toEqual([
    shown,
    shown,
    [24, 24],
  ]);
});

test('FORCE: filters, true colour, transparent gaps and a manifest', async () => {
  const bands = encodeTiff([raster(Int16Array, 2, 1, 6, (c, x) => (x ? -9999 : 2000 * (c + 1)))]);
  const names = [
    '0301_LEVEL2_SEN2B_BOA',
    '0101_LEVEL2_SEN2A_BOA',
    '0201_LEVEL2_SEN2A_BOA',
    '0201_LEVEL2_SEN2A_QAI',
    '0215_LEVEL2_LND08_BOA',
    '0401_LEVEL2_SEN2A_BOA',
  ];
  for (const name of names) save(`cube/X0134_Y0097/2024${name}.tif`, bands);
  const [cube, output] = [join(scratch, 'cube'), join(scratch, 'extracted')];
  const files = await extractForce(cube, {
    output,
    dateFrom: '2024-02-01',
    dateTo: '20240301',
    sensors: ['sen2a', 'SEN2B'],
  });
  expect(readFileSync(files[2], 'utf8')).toBe(
    'output\tsource\tdate\tsensor\n20240201_SEN2A_0000.png\t20240201_LEVEL2_SEN2A_BOA.tif\t20240201\tSEN2A\n' +
      '20240301_SEN2B_0001.png\t20240301_LEVEL2_SEN2B_BOA.tif\t20240301\tSEN2B\n',
  );
  expect([...(await readImages(files[0]))[0].data]).toEqual([153, 102, 51, 255, 0, 0, 0, 0]);
  const [tiff, ...rest] = await extractForce(cube, { output, format: 'tif', bandIndices: [5, 0], maxFiles: 1 });
  expect([[...(await readImages(tiff))[0].data], rest.length]).toEqual([[12_000, 2000, -9999, -9999], 1]);
  await expect(extractForce(cube, { output, product: 'TOA' })).rejects.toThrow(
    'It has BOA, QAI from SEN2A, LND08, SEN2B',
  );
});

test("LPIPS is the user's graph, on images from -1 to 1", async () => {
  const run = ({ a, b }) => ({ distance: tf.mean(tf.sub(tf.square(a), b), [1, 2, 3]) });
  const path = save('lpips.onnx', encodeModel(trace({ inputs: { a: [1, 3, 2, 4], b: [1, 3, 2, 4] }, run })));
  const flat = (value) => ({ data: new Float32Array(8).fill(value), size: [4, 2], channels: 1 });
  expect(await (await openLpips(path, [4, 2]))(flat(75), flat(0), 100)).toBeCloseTo(1.25, 5);
  await expect(openLpips(path, [8, 8])).rejects.toThrow('does not run as LPIPS');
});

test("a batch with the original's flags sums up its scenes, and notes one that fails", async () => {
  const [root, output] = [join(scratch, 'sat'), join(scratch, 'study')];
  for (const seed of [1, 2]) {
    const source = save(`${seed}.png`, encodePng(photograph(discs(seed), { size: [20, 20], zoom: 2, channels: 1 })));
    await writeSyntheticBurst(source, { output: root, scale: 2, numSamples: 8 });
  }
  mkdirSync(join(root, 'empty'));
  const flags =
    '--dataset satburst_synth --df 2 --lr_shift 1.0 --num_samples 6 --iters 100 --use_gnll --no_base_frame ' +
    '--multi_sample';
  const { status, json } = fieldcast(
    'superres',
    ...flags.split(' '),
    '--root_satburst_synth',
    root,
    '--output_folder',
    output,
    '--device',
    'cpu',
    '--threads',
    1,
    '--json',
  );
  expect(status).toBe(0);
  const each = ['sample_000', 'sample_001'].map((name) =>
    JSON.parse(readFileSync(join(output, name, 'metrics.json'), 'utf8')),
  );
  expect(each[0].settings).toMatchObject({
    scale: 2,
    frames: 6,
    steps: 100,
    loss: 'gnll',
    baseFrame: false,
    blur: 'triangle',
  });
  const { mean, count } = json().summary.grid.psnr_improvement;
  expect([mean, count]).toEqual([expect.closeTo((each[0].psnr.improvement + each[1].psnr.improvement) / 2, 9), 2]);
  expect(mean).toBeGreaterThan(3);
  expect(json().samples[2].error).toMatch('has no scale_2_shift_1.0px_aug_none');
  expect(readdirSync(output)).toEqual(
    expect.arrayContaining(['comparison.png', 'summary_report.txt', 'summary_statistics.json']),
  );
});

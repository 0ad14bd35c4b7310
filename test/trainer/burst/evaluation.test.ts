import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { encodeModel } from '../../../exporter/protobuf.ts';
import { trace } from '../../../exporter/trace.ts';
import { encodeNpy } from '../../../formats/npy.ts';
import { decodePng as decode, encodePng } from '../../../formats/png.ts';
import { cropPlanes, interleave, stackOf } from '../../../numerics/image/planes.ts';
import { ssim } from '../../../numerics/image/ssim.ts';
import { Random } from '../../../numerics/random.ts';
import { storeAs } from '../../../runtime/burst/frames.ts';
import { contenderOf, readExperiment } from '../../../trainer/methods/burst/compat/experiment.ts';
import { writePlanes } from '../../../trainer/methods/burst/compat/sets/opencv-png.ts';
import { alignedMean, demosaickedBicubic } from '../../../trainer/methods/burst/output/evaluation/baselines.ts';
import { protocols, score } from '../../../trainer/methods/burst/output/evaluation/scores.ts';
import { evaluateBursts } from '../../../trainer/methods/burst/output/evaluation/tables.ts';
import { expectRefusal } from '../../formats/helpers.ts';
import { meanModel, planes, scene } from '../../support/bursts.ts';
import { fieldcast } from '../../support/cli.ts';
import { spotModel } from '../../support/fields.ts';
import { givingSides } from '../../support/images.ts';
import { needPython, scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (...parts) => join(folder, ...parts);
const write = (path, content) => {
  mkdirSync(at(path, '..'), { recursive: true });
  writeFileSync(at(path), content);
  return at(path);
};
const decodePng = givingSides(decode);
const srgb = (value) => 1.055 * value ** (1 / 2.4) - 0.055;
const decibels = (error) => -20 * Math.log10(Math.abs(error));
const inner = (image, border) =>
  cropPlanes(image, border, border, [image.shape[2] - 2 * border, image.shape[1] - 2 * border]);
const worst = (a, b) => a.data.reduce((most, value, i) => Math.max(most, Math.abs(value - b.data[i])), 0);
const packed = (side, valueAt) =>
  planes(4, side, side, (p, x, y) => valueAt((p + 1) >> 1, 8 * x + 4 * (p & 1), 8 * y + 4 * (p >> 1)));
const [colour, grey] = [write('colour.onnx', meanModel(3)), write('grey.onnx', meanModel(1))];

// A flat scene of 1/4 under a white of 1/2, whose frames are off by +1/16, 0, -1/16 and 0.
const array = (shape, valueAt) =>
  encodeNpy({ data: new Float32Array(shape.reduce((a, b) => a * b)).map((_, i) => valueAt(i)), shape });
const archive = zipSync({
  'noisy.npy': array([2, 28, 30, 4, 3], (i) => 0.25 + [1, 0, -1, 0][Math.floor(i / 3) % 4] / 16),
  'truth.npy': array([2, 28, 30, 3], () => 0.25),
  'white_level.npy': array([2], () => 0.5),
  'sig_read.npy': array([2], () => 0.125),
  'sqrt_sig_shot.npy': array([2], () => 0),
});
write('bpn/2.npz', archive);

describe('baselines', () => {
  it('averages frames after moving them onto the first, without those that did not see a pixel', () => {
    const frames = stackOf(
      [
        [0, 0],
        [6, -3],
        [-2.5, 4],
      ].map(([dx, dy]) => planes(3, 64, 64, (c, x, y) => scene(c, x + dx, y + dy))),
    );
    expect(worst(alignedMean(frames), planes(3, 64, 64, scene))).toBeLessThan(0.012);
  });

  it('demosaics and enlarges a ramp exactly, onto the pixels of the truth', () => {
    const ramp = (c, x, y) => (c + 1) * 0.002 * x + (3 - c) * 0.001 * y + 0.1 * c;
    expect(
      worst(inner(demosaickedBicubic(stackOf([packed(10, ramp)])), 16), inner(planes(3, 80, 80, ramp), 16)),
    ).toBeLessThan(1e-5);
  });
});

describe('scores', () => {
  it('leaves out 40 pixels of a linear image', async () => {
    const isInner = (x, y) => Math.min(x, y) >= 40 && Math.max(x, y) < 56;
    const prediction = planes(3, 96, 96, (c, x, y) => scene(c, x, y) + (isInner(x, y) ? 0.01 : 0.5));
    expect((await score(prediction, { truth: planes(3, 96, 96, scene) }, protocols.synthetic)).psnr).toBeCloseTo(40, 3);
  });

  it("forgives BurstSR's shift, colours and passers-by, but not a model's own error", async () => {
    const otherCamera = (c, x, y) => 0.6 * scene(c, x + 3, y - 2) + 0.15 * scene((c + 1) % 3, x + 3, y - 2);
    const isPasserBy = (x, y) => Math.hypot(x - 100, y - 90) < 10;
    const truth = planes(3, 256, 256, (c, x, y) => otherCamera(c, x, y) + (isPasserBy(x, y) ? 0.5 : 0));
    // Each site samples the middle of its 8 x 8 block, as the colour fit assumes.
    const centred = (c, x, y) => scene(c, x + 3.5 - 4 * (c > 0), y + 3.5 - 4 * (c > 1));
    const example = { truth, frames: stackOf([packed(32, centred)]) };
    const psnrOf = async (valueAt, protocol) => (await score(planes(3, 256, 256, valueAt), example, protocol)).psnr;
    const aligned = await psnrOf(scene, protocols.real);
    expect(await psnrOf(scene, protocols.synthetic)).toBeLessThan(20);
    expect(aligned).toBeGreaterThan(35);
    expect(await psnrOf((c, x, y) => 0.8 * scene(c, x, y), protocols.real)).toBeLessThan(24);
  });

  it("has the paper's Gaussian SSIM, and masks it", (context) => {
    const random = new Random(1);
    const a = planes(1, 20, 24, scene).data;
    const [b, mask] = [a.map((value) => value + 0.1 * random.normal()), a.map(() => random.integer(2))];
    const expected = needPython(context, 'scipy')(
      `import json, sys, numpy as np
from scipy.ndimage import gaussian_filter
a, b, mask = np.array(json.loads(sys.argv[1])).reshape(3, 20, 24)
mean = lambda v: gaussian_filter(v, 1.5, radius=5)[5:-5, 5:-5]
x, y = mean(a), mean(b)
s = (2*x*y + 1e-4) * (2*(mean(a*b) - x*y) + 9e-4) / (x*x + y*y + 1e-4) / (mean(a*a + b*b) - x*x - y*y + 9e-4)
print(json.dumps([s.mean(), s[mask[5:-5, 5:-5] > 0].mean()]))`,
      JSON.stringify([...a, ...b, ...mask]),
    );
    const [first, second] = [a, b].map((data) => ({ data, size: [24, 20], channels: 1 }));
    expect(ssim(first, second, 1, { window: 'gaussian' })).toBeCloseTo(expected[0], 5);
    expect(ssim(first, second, 1, { window: 'gaussian', mask })).toBeCloseTo(expected[1], 5);
  });
});

describe('evaluation', () => {
  it("scores in sRGB under the white level, with the set's noise and a user's LPIPS", async () => {
    const shape = [1, 3, 'H', 'W'];
    const graph = trace({ inputs: { a: shape, b: shape }, run: ({ a, b }) => ({ distance: tf.abs(tf.sub(a, b)) }) });
    const lpips = write('lpips.onnx', encodeModel(graph, { name: 'l1', description: '', metadata: {} }));
    const contenders = [contenderOf(colour, 2), contenderOf(write('told.onnx', meanModel(3, 1)))];
    const [{ rows, ...table }] = (await evaluateBursts(contenders, [at('bpn')], { lpips })).tables;
    expect(table).toMatchObject({
      set: 'BPN',
      gain: 2,
      colourSpace: 'sRGB',
      peak: 1,
      border: 8,
      bursts: ['0000', '0001'],
    });
    const errors = [1 / 32, 1 / 8].map((offset) => srgb(0.5 + 2 * offset) - srgb(0.5));
    for (const [i, error] of errors.entries()) {
      expect(rows[i].psnr).toBeCloseTo(decibels(error), 3);
      expect(rows[i].lpips).toBeCloseTo(2 * error, 4);
    }
    expect(rows.map(({ frames }) => frames)).toEqual([2, 4, 4, 1]);
    await expectRefusal(() => evaluateBursts(contenders, [at('bpn')], { lpips: grey }), 'does not run as LPIPS');
  });

  it("runs an experiment, saves in the original's layout, and scores what is saved", async () => {
    const file = write(
      'runs/experiment.yml',
      `pretrained_nets_dir: ..\nsave_data_path: out\nbpn_color_testset_dir: ../bpn\nmodels:
  - { network_path: colour.onnx, unique_name: two, display_name: Two frames, burst_sz: 2 }\n`,
    );
    const fresh = fieldcast('evaluate', file, '-o', at('sheet.png'));
    expect(fresh.stdout).toMatch(/PSNR in dB, in sRGB.*peak 1; a border of 8 pixels/);
    expect(fresh.stdout).toMatch(new RegExp(`Two frames +2 +${decibels(srgb(0.5625) - srgb(0.5)).toFixed(2)}`));
    expect(decodePng(readFileSync(at('sheet.png')), 'sheet').width).toBeGreaterThan(1000);
    const saved = at('runs/out/denoise_color/noise_2/two/0000.png');
    expect(decodePng(readFileSync(saved), saved).data[0]).toBe(2 ** 14 * (0.25 + 1 / 32));

    await writePlanes(
      saved,
      planes(3, 28, 30, () => 0.125),
    );
    const [row] = fieldcast('evaluate', file, 'denoise', '--load_saved', '--noise_level', 2, '--json').json().tables[0]
      .rows;
    expect(row.source).toBe('saved');
    expect(row.perBurst[0]).toBeCloseTo(decibels(srgb(0.25) - srgb(0.5)), 3);
  });

  it("scores another method's saved predictions on SyntheticBurstVal", async () => {
    const truth = planes(3, 96, 96, () => 0.25);
    await writePlanes(
      at('val/bursts/0000/im_raw_00.png'),
      planes(4, 12, 12, () => 0.5),
    );
    await writePlanes(at('val/gt/0000/im_rgb.png'), truth);
    const run = () =>
      evaluateBursts([{ uniqueName: 'theirs', displayName: 'Theirs' }], [at('val')], { predictions: at('saved') });
    await expectRefusal(run, join('synburst', 'theirs', '0000.png'), 'no model file');
    await writePlanes(
      at('saved/synburst/theirs/0000.png'),
      planes(3, 96, 96, () => 0.375),
    );
    const [{ rows }] = (await run()).tables;
    expect(rows.map(({ psnr }) => psnr)).toEqual([0.125, 0.25].map((error) => expect.closeTo(decibels(error), 4)));
  });

  it('makes the same bursts from photographs for the same seed, noisier at each gain', async () => {
    write(
      'photos/a.png',
      encodePng(storeAs(interleave(planes(3, 128, 128, scene)), new Uint8Array(), (value) => 255 * value)),
    );
    const firstFrames = async (options) =>
      (await evaluateBursts([contenderOf(grey)], [at('photos')], options)).tables.map(({ rows }) => rows[2].psnr);
    const all = await firstFrames({ predictions: at('saved') });
    expect(all).toHaveLength(4);
    expect(all).toEqual(all.toSorted((a, b) => b - a));
    expect(await firstFrames({ gain: 4 })).toEqual([all[2]]);
    expect(await firstFrames({ gain: 4, seed: 1 })).not.toEqual([all[2]]);
    expect(existsSync(at('saved/photographs/photos_seed0/denoise_grayscale/noise_8/grey/a.png'))).toBe(true);
  });

  it('refuses what does not fit', async () => {
    const run = (contenders, options) => () => evaluateBursts(contenders, [at('bpn')], options);
    await expectRefusal(run([contenderOf(grey)]), 'gives color bursts', 'grey takes grayscale');
    await expectRefusal(run([contenderOf(colour), contenderOf(grey)]), 'bursts for grey');
    await expectRefusal(run([contenderOf(colour)], { gain: 8 }), 'noise level 8');
    await expectRefusal(run([contenderOf(colour, 5)]), '5 frames', 'have 4');
    await expectRefusal(run([contenderOf(colour), contenderOf(colour)], { predictions: at('saved') }), 'Two models');
    await expectRefusal(() => readExperiment(write('bad.yml', 'models: [{ unique_name: ../up }]')), 'plain name');
    expect(fieldcast('evaluate', write('spot.onnx', spotModel()), 'x', '--limit', 1).stderr).toMatch(
      /--limit is for burst models/,
    );
  });
});

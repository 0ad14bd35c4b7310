import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encodePng } from '../../../formats/png.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { gridCoords } from '../../../numerics/image/grid.ts';
import { meanSquaredError, psnr } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { openModel } from '../../../runtime/node/index.ts';
import { compute } from '../../../trainer/core/compute.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { openCanvas, trainCanvas } from '../../../trainer/index.ts';
import { readFitConfig } from '../../../trainer/methods/canvas/compat/fit-config.ts';
import { lossOf, patchSampler } from '../../../trainer/methods/canvas/fit/losses.ts';
import { warmRestarts } from '../../../trainer/methods/canvas/fit/train.ts';
import { evaluateCanvas } from '../../../trainer/methods/canvas/output/evaluate.ts';
import { expectClose } from '../../support/arrays.ts';
import { needPython, scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const quick = { steps: 150, width: 10, backend: 'onnx', threads: 1, learningRate: 0.03 };

/** A smooth pattern from 20 to 220. */
function waves(size, channels = 1) {
  const coords = gridCoords(size);
  const data = new Float32Array((coords.length / size.length) * channels).map((_, i) => {
    const [x, y, z = 0] = coords.subarray(Math.floor(i / channels) * size.length).subarray(0, size.length);
    return Math.round(120 + 100 * Math.sin(1.5 * x - y + z + (i % channels)));
  });
  return { data, size, channels };
}

describe('fitting', () => {
  test.each(['mlp', 'conv', 'ws', 'simple', 'siren'])(
    '%s learns a pattern, and reports its true error',
    async (network) => {
      const target = waves([12, 8], 3);
      const { canvas, card } = await trainCanvas(target, { ...quick, network });
      const measured = psnr(meanSquaredError((await canvas.render()).data, target.data), 255);
      // The mean colour alone scores 12 dB.
      expect(measured).toBeGreaterThan(22);
      expect(card.quality.psnr).toBeCloseTo(measured, 2);
    },
  );

  test('a volume is fitted in its own units, with every loss, and its files redraw it', async () => {
    const values = waves([8, 8, 6]).data.map((value) => value * 1e-4 - 0.01);
    const page = (z) => ({ data: values.subarray(64 * z, 64 * z + 64), size: [8, 8], channels: 1 });
    writeFileSync(at('volume.tif'), encodeTiff([0, 1, 2, 3, 4, 5].map(page)));
    const options = { loss: { l1: 1, l2: 1, ssim: 0.2, output: 0.001 }, latentSize: 2, trainLatent: true };
    const { canvas } = await trainCanvas(at('volume.tif'), { ...quick, ...options, output: at('v.onnx') });
    const { data } = await canvas.render();
    expect(psnr(meanSquaredError(data, values), 0.02)).toBeGreaterThan(22);
    await canvas.save(at('v.png'));
    for (const name of ['v.onnx', 'v_top_view.png'])
      expect((await (await openCanvas(at(name))).render()).data).toEqual(data);
    await expect(canvas.with({ width: 9 })).rejects.toThrow('keeps its width');

    const header = 'NRRD0004\ntype: float\ndimension: 3\nsizes: 8 8 6\nendian: little\nencoding: raw\n\n';
    writeFileSync(at('volume.nrrd'), Buffer.concat([Buffer.from(header), Buffer.from(values.buffer)]));
    const model = await openModel(at('v.onnx'));
    const { rmse } = await evaluateCanvas(model, at('volume.nrrd')).finally(() => model.close());
    expect(rmse / Math.sqrt(meanSquaredError(data, values))).toBeCloseTo(1, 3);
  });

  test("a YAML file of the original's gives a pair of pictures for each epoch", async () => {
    writeFileSync(at('logo.png'), encodePng({ data: Uint8Array.from(waves([6, 4]).data), size: [6, 4], channels: 1 }));
    const lines = [
      `input_file: ${at('logo.png')}`,
      `output_dir: ${at('fits')}`,
      'graph_topology: conv_fixed',
      'conv_feature_map_size: 4',
    ];
    lines.push(
      'num_epochs: 1',
      'num_iters_per_epoch: 3',
      'x_dim: 10',
      'y_dim: 12',
      'l1_loss_weight: 1.',
      'perceptual_loss_weight: 0',
    );
    writeFileSync(at('fit.yaml'), lines.join('\n'));
    const { card } = await trainCanvas(undefined, { config: at('fit.yaml'), backend: 'onnx', threads: 1 });
    expect(card.recipe).toMatchObject({ steps: 3, loss: { l1: 1 }, design: { network: 'conv', width: 4, fourier: 5 } });
    expect(readdirSync(at('fits')).filter((name) => name.startsWith('fit_0'))).toHaveLength(4);
    expect((await openCanvas(at('fits/fit_0_test.png'))).recipe.view.size).toEqual([12, 10]);
  });

  test("what a config leaves out is as in the original's script", async () => {
    writeFileSync(at('bare.yaml'), `output_dir: ${at('bare')}`);
    const [[, options]] = await readFitConfig(at('bare.yaml'), 'a.png', {});
    expect(options).toMatchObject({ width: 64, fourier: 5, learningRate: 1e-3, weightDecay: 5e-5, steps: 2500 });
  });

  test("a config's folder gives a model for each image, at the caller's variant and learning rate", async () => {
    mkdirSync(at('pair'));
    const dots = encodePng({ data: Uint8Array.of(0, 80, 160, 240), size: [2, 2], channels: 1 });
    for (const name of ['a.png', 'b.png']) writeFileSync(at(`pair/${name}`), dots);
    writeFileSync(at('pair.yaml'), `input_dir: ${at('pair')}\noutput_dir: ${at('both')}\nnum_epochs: 1\nlr: 0.001`);
    const options = { ...quick, steps: 5, config: at('pair.yaml'), variant: 'simple' };
    const { files, card, results } = await trainCanvas(undefined, options);
    expect(results.map((result) => result.files[0])).toEqual([at('both/a_png/a.onnx'), at('both/b_png/b.onnx')]);
    expect(card.recipe.design.network).toBe('simple');
    const rates = readFileSync(files[2], 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => Number(row.split(',')[3]));
    expect(Math.max(...rates)).toBeCloseTo(quick.learningRate, 3);
  });

  test.each([
    [{ learningRate: -1 }, '"learningRate" is -1'],
    [{ variant: 'cnn' }, '"variant" is "cnn"'],
    [{ loss: { l2: 1, output: -1 } }, 'The output loss has weight -1'],
  ])('%j is refused before the image is read', async (options, message) => {
    await expect(trainCanvas(at('absent.png'), options)).rejects.toThrow(message);
  });

  test.each([
    [{ l1: 1, perceptual: 0.1 }, 'The perceptual loss needs the trained weights of LPIPS'],
    [{ l1: 1, discriminator: 1 }, 'The discriminator loss needs'],
    [{ l3: 1 }, 'no loss "l3"'],
    [{ output: 1 }, 'No loss compares'],
  ])('the losses %j are refused', async (loss, message) => {
    await expect(trainCanvas(waves([4, 4]), { loss })).rejects.toThrow(message);
  });
});

test('each loss is what SciPy makes it', async (context) => {
  const random = new Random(0);
  const a = arrayOf([256, 2], () => random.uniform(-1, 1));
  const b = arrayOf([256, 2], (i) => 0.5 * a.data[i] + random.uniform(0, 0.4));
  const source = `
import json, sys, numpy as np
from scipy.ndimage import gaussian_filter
a, b = (np.array(json.loads(text)).reshape(16, 16, 2) for text in sys.argv[1:])
x, y = (a + 1) / 2, (b + 1) / 2
blur = lambda v: gaussian_filter(v, (1.5, 1.5, 0), truncate=3.5)[5:-5, 5:-5]
mx, my = blur(x), blur(y)
ssim = (2 * mx * my + 1e-4) * (2 * (blur(x * y) - mx * my) + 9e-4) / (mx**2 + my**2 + 1e-4)
ssim /= (blur(x * x + y * y) - mx**2 - my**2 + 9e-4)
print(json.dumps(dict(l1=abs(a - b).mean(), l2=((a - b) ** 2).mean(), ssim=1 - ssim.mean(), output=(a * a).mean())))`;
  const expected = needPython(context, 'scipy')(source, ...[a, b].map(({ data }) => JSON.stringify([...data])));
  for (const [name, value] of Object.entries(expected)) {
    const { loss } = await compute({ a, b }, (x) => ({ loss: lossOf({ [name]: 2 }, [16, 16], x.a, x.b) }));
    expect(loss.data[0]).toBeCloseTo(2 * value, 4);
  }
});

test('patches are whole, and reach every sample', () => {
  const indices = patchSampler([5, 4], [2, 2], 200)(new Random(0));
  expect([...new Set(indices)].sort((a, b) => a - b)).toEqual([...Array(20).keys()]);
  for (let i = 0; i < indices.length; i += 4) expect(indices[i] % 5).toBeLessThan(4);
});

test('warm restarts come after 1, 3 and 7 periods', () => {
  expectClose(
    [0, 0.5, 1, 2, 3, 5, 7].map((periods) => warmRestarts(1 / 8)(periods / 8)),
    [1, 0.5, 1, 0.5, 1, 0.5, 1],
    1e-9,
  );
});

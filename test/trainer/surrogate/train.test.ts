import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { exportPlain } from '../../../exporter/index.ts';
import { quantile } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { gridCoords, openModel, render } from '../../../runtime/node/index.ts';
import { buildModel, evaluateSurrogate, loadPatternDataset, trainSurrogate } from '../../../trainer/index.ts';
import { expectClose } from '../../support/arrays.ts';
import { needData, needPython, root, scratchFolder } from '../../support/needs.ts';
import { spotImage, spotScan, stackOf } from '../../support/scans.ts';

const folder = scratchFolder();
const quick = { backend: 'onnx', threads: 1 };

async function psnrOn(bytes, { images, params }) {
  return (await evaluateSurrogate(await openModel(bytes), images, params)).psnr;
}

describe('every variant, on a 97 x 31 scan with an off-centre spot', () => {
  const size = [97, 31];
  const budgets = { siren: 120, tanh: 160, modal: 160, kernel: 1, wave: 160, moving: 1 };
  const models = {};
  beforeAll(async () => {
    for (const [variant, steps] of Object.entries(budgets)) {
      models[variant] = (await trainSurrogate(spotScan({ size }), { ...quick, variant, steps })).bytes;
    }
    models.ensemble = (
      await trainSurrogate(spotScan({ size }), { ...quick, variant: 'kernel', ensemble: 3, steps: 1 })
    ).bytes;
  });

  it.each(Object.keys(budgets))('%s keeps the axes and follows the settings', async (variant) => {
    const image = await render(await openModel(models[variant]), { params: { a: 0.6, b: -0.5 } });
    const brightest = image.data.indexOf(Math.max(...image.data));
    expect(image.size).toEqual(size);
    expectClose([(brightest % 97) / 97, Math.floor(brightest / 97) / 31], [0.76, 0.25], 0.04);
    // The mean image scores 22 dB.
    expect(await psnrOn(models[variant], spotScan({ size, seed: 1, count: 10 }))).toBeGreaterThan(28);
  });

  it.each(['siren', 'tanh', 'modal', 'kernel', 'wave', 'ensemble'])(
    '%s has a Jacobian that matches differences',
    async (variant) => {
      const probe = (await openModel(models[variant])).at(gridCoords([9, 5]), { reuse: true });
      const [above, below] = [
        await probe.values(Float32Array.of(0.32, 0.06)),
        await probe.values(Float32Array.of(0.28, 0.14)),
      ];
      const exact = await probe.derivatives(Float32Array.of(0.3, 0.1), Float32Array.of(1, -2));
      expect(Math.max(...exact)).toBeGreaterThan(20);
      expectClose(
        exact,
        above.map((value, i) => (value - below[i]) / 0.04),
        1,
      );
    },
  );

  it('moving has a Jacobian that matches small differences, except across the joints of its shape', async () => {
    const probe = (await openModel(models.moving)).at(gridCoords([19, 9]));
    const above = await probe.values(Float32Array.of(0.302, 0.096));
    const below = await probe.values(Float32Array.of(0.298, 0.104));
    const exact = await probe.derivatives(Float32Array.of(0.3, 0.1), Float32Array.of(1, -2));
    const gaps = exact.map((slope, i) => Math.abs(slope - (above[i] - below[i]) / 0.004));
    expect(Math.max(...exact)).toBeGreaterThan(20);
    expect(quantile(gaps, 0.9)).toBeLessThan(0.5);
  });

  it("passes onnx.checker, and gives the same values in Python's onnxruntime", async (context) => {
    const python = needPython(context, 'onnx', 'onnxruntime');
    const random = new Random('python');
    const numbers = (count) => Array.from({ length: count }, () => random.uniform(-1, 1));
    const calls = [
      [1, 1],
      [7, 3],
      [13, 17],
      [500, 2],
    ].map(([n, b]) => [numbers(2 * n), numbers(2 * b)]);
    const paths = Object.keys(models).map((name) => join(folder, `${name}.onnx`));
    for (const [i, bytes] of Object.values(models).entries()) writeFileSync(paths[i], bytes);
    writeFileSync(join(folder, 'plain.onnx'), exportPlain(models.ensemble));
    const answers = python(
      `import json, sys, numpy as np, onnx, onnxruntime
onnx.checker.check_model(sys.argv[2], full_check=True)
answers = []
for path in sys.argv[3:]:
    model = onnx.load(path)
    onnx.checker.check_model(model, full_check=True)
    assert [(o.domain, o.version) for o in model.opset_import] == [('', 18)]
    session = onnxruntime.InferenceSession(path)
    assert [(i.name, i.shape) for i in session.get_inputs()] == [('coords', ['N', 2]), ('params', ['B', 2])]
    feeds = [{k: np.float32(v).reshape(-1, 2) for k, v in zip(('coords', 'params'), call)}
        for call in json.loads(sys.argv[1])]
    answers.append([session.run(['value'], feed)[0].tolist() for feed in feeds])
print(json.dumps(answers))`,
      JSON.stringify(calls),
      join(folder, 'plain.onnx'),
      ...paths,
    );
    for (const [m, bytes] of Object.values(models).entries()) {
      const model = await openModel(bytes);
      for (const [c, [coords, params]] of calls.entries()) {
        const theirs = answers[m][c];
        expect([theirs.length, theirs[0].length, theirs[0][0].length]).toEqual([
          params.length / 2,
          coords.length / 2,
          1,
        ]);
        expectClose(
          theirs.flat(2),
          await model.at(Float32Array.from(coords)).values(Float32Array.from(params)),
          1e-4 * 100,
        );
      }
    }
  });
});

describe('awkward data', () => {
  it('trains with a constant column, and with 1e-6 beside 1e7', async () => {
    const disguise = ({ images, params }) => ({
      images,
      params: params.map(({ a, b }) => ({ a: 1e-6 * a, b: 1e7 * (b + 3), c: 0.1 })),
    });
    for (const [variant, steps] of [
      ['kernel', 1],
      ['modal', 160],
    ]) {
      const { bytes } = await trainSurrogate(disguise(spotScan()), { ...quick, variant, steps });
      expect(await psnrOn(bytes, disguise(spotScan({ seed: 1, count: 10 })))).toBeGreaterThan(28);
    }
  });

  it('keeps channels apart', async () => {
    const { params } = spotScan();
    const colour = (settings) =>
      Float32Array.from([...spotImage([20, 12], settings)].flatMap((value) => [value, 50, 105 - value]));
    const images = stackOf(params.map(colour), [20, 12], 3);
    for (const [variant, steps] of [
      ['kernel', 1],
      ['modal', 200],
    ]) {
      const { bytes } = await trainSurrogate({ images, params }, { ...quick, variant, steps });
      expect(await psnrOn(bytes, { images, params })).toBeGreaterThan(26);
    }
  });

  it('trains from streamed images', async () => {
    const { bytes } = await trainSurrogate(spotScan(), { ...quick, variant: 'kernel', steps: 1, memory: 0.01 });
    expect(await psnrOn(bytes, spotScan({ seed: 1, count: 10 }))).toBeGreaterThan(40);
  });

  it('says so when the settings explain nothing, and is then no worse than the mean image', async () => {
    const { card } = await trainSurrogate(
      { ...spotScan({ count: 100 }), params: spotScan({ count: 100, seed: 9 }).params },
      { ...quick, steps: 40 },
    );
    expect(card.quality.warnings).toEqual([expect.stringContaining('The settings explain next to nothing')]);
    expect(card.quality.psnr).toBeGreaterThan(card.quality.baselines['mean image'] - 0.3);
  });

  it('says so when there are too few settings to hold any out', async () => {
    const { card } = await trainSurrogate(spotScan({ count: 2 }), { ...quick, steps: 5 });
    expect(card.quality).toMatchObject({
      measuredOn: '2 training settings',
      warnings: [expect.stringContaining('none was held out')],
    });
  });
});

describe('choosing and adapting', () => {
  it('takes the kernel on a smooth scan, and beats the baselines', async () => {
    const { card } = await trainSurrogate(spotScan(), { ...quick, steps: 20 });
    expect(card.recipe.variant).toBe('kernel');
    expect(card.quality.psnr).toBeGreaterThan(Math.max(...Object.values(card.quality.baselines)));
  });

  it("gives an ensemble's std the coverage that its card states", async () => {
    const random = new Random('counts');
    const imageOf = (size, settings) =>
      spotImage(size, settings).map((value) => value + 0.3 * Math.sqrt(value) * random.normal());
    const { bytes, card } = await trainSurrogate(spotScan({ imageOf, count: 80 }), {
      ...quick,
      variant: 'kernel',
      ensemble: 4,
      steps: 1,
    });
    const fresh = spotScan({ imageOf, seed: 1 });
    const { coverage } = await evaluateSurrogate(await openModel(bytes), fresh.images, fresh.params);
    expectClose([coverage.oneSigma, card.quality.coverage.oneSigma, coverage.twoSigma], [0.68, 0.68, 0.95], 0.05);
  });

  it('follows drift from six new images', async () => {
    const imageOf = (size, { a, b }) =>
      spotImage(size, { a: 0.9 * a + 0.2, b: b - 0.15 }).map((value) => 0.8 * value + 3);
    const { bytes: from } = await trainSurrogate(spotScan(), { ...quick, variant: 'kernel', steps: 1 });
    const tuned = await trainSurrogate(spotScan({ imageOf, seed: 2, count: 6 }), { ...quick, from, steps: 900 });
    const later = spotScan({ imageOf, seed: 3, count: 10 });
    expect(await psnrOn(tuned.bytes, later)).toBeGreaterThan((await psnrOn(from, later)) + 12);
  });

  it("trains a network from the original's named steps, the same from the same seed", async () => {
    const { images, params } = spotScan();
    const dataset = await loadPatternDataset(images, params);
    const train = (seed) =>
      trainSurrogate(dataset, {
        ...quick,
        model: buildModel(dataset, { variant: 'tanh', width: 16, seed }),
        steps: 10,
      });
    const [first, again, other] = [await train(1), await train(1), await train(2)];
    expect(first.card.recipe.variant).toBe('tanh');
    expect([Buffer.compare(first.bytes, again.bytes) === 0, Buffer.compare(first.bytes, other.bytes) === 0]).toEqual([
      true,
      false,
    ]);
  });

  it('opens a surrogate of format 1, and trains on from it', async () => {
    const from = readFileSync(join(root, 'test/fixtures/format-1/surrogate.onnx'));
    const scan = spotScan({ size: [8, 6], count: 12, seed: 4 });
    expect(await psnrOn(from, scan)).toBeGreaterThan(35);
    expect(await psnrOn((await trainSurrogate(scan, { ...quick, from, steps: 30 })).bytes, scan)).toBeGreaterThan(35);
  });

  it('beats the nearest neighbour on a measured beam', async (context) => {
    const [images, params] = ['images.npy', 'params.csv'].map((name) => needData(context, 'awa-quad-scan', name));
    const { card } = await trainSurrogate({ images, params }, { ...quick, variant: 'kernel', steps: 1 });
    expect(card.quality.measuredOn).toBe('4 held-out settings (20 images)');
    expect(card.quality.psnr).toBeGreaterThan(card.quality.baselines['nearest neighbour'] + 1);
  });
});

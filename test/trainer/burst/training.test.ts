import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { encodePng } from '../../../formats/png.ts';
import { cropPlanes, interleave, itemOf, warpPlanes } from '../../../numerics/image/planes.ts';
import { meanSquaredError, moments } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { randomCamera, toDisplay, toSensor, undoTone } from '../../../runtime/burst/camera.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { Run } from '../../../trainer/core/run.ts';
import { flatten } from '../../../trainer/core/weights.ts';
import { exampleFrom } from '../../../trainer/methods/burst/data/examples.ts';
import { realExample } from '../../../trainer/methods/burst/data/real-bursts.ts';
import { openSource } from '../../../trainer/methods/burst/data/source.ts';
import { denoisingBurst, rawBurst } from '../../../trainer/methods/burst/data/synthetic.ts';
import { burstProblem, trainBurst } from '../../../trainer/methods/burst/fit/train.ts';
import { presets } from '../../../trainer/methods/burst/model/presets.ts';
import { initialWeights } from '../../../trainer/methods/burst/model/start.ts';
import { expectClose } from '../../support/arrays.ts';
import { needPython, needTensorflow, scratchFolder } from '../../support/needs.ts';
import { discs } from '../../support/scenes.ts';

const folder = scratchFolder();
const photo = discs(200, 160);
const silent = { read: 0, shot: 0 };

describe('synthetic bursts', () => {
  const flat = { data: new Uint8Array(3 * 64 * 64).fill(153), size: [64, 64], channels: 3 };

  it('have the stated level and noise', () => {
    const { frames, truth, whiteLevel } = denoisingBurst(flat, new Random(1), {
      channels: 1,
      size: [64, 64],
      noise: { read: 0.02, shot: 0.01 },
    });
    const level = whiteLevel * 0.6 ** 2.2;
    expect(truth.data[100]).toBeCloseTo(level, 6);
    expect(moments(frames.data).deviation / Math.sqrt(0.02 ** 2 + 0.01 * level)).toBeCloseTo(1, 1);
  });

  it('have frames that are the first, moved by their flow', () => {
    const bursts = [
      denoisingBurst(photo, new Random(2), { channels: 3, noise: silent, largeShift: 2 }),
      rawBurst(photo, new Random(3), { noise: silent, shift: 10 }),
    ];
    for (const { frames, flow } of bursts) {
      const errorWith = (sign) =>
        [1, 2, 3, 4].reduce((sum, i) => {
          const moved = warpPlanes(itemOf(frames, 0), {
            ...itemOf(flow, i),
            data: itemOf(flow, i).data.map((value) => sign * value),
          });
          return sum + meanSquaredError(moved.data, itemOf(frames, i).data);
        }, 0);
      expect(errorWith(1)).toBeLessThan(0.4 * Math.min(errorWith(0), errorWith(-1)));
    }
  });

  it("put the first RAW frame's pixel j on the truth's pixel 4j, in RGGB order", () => {
    const { frames, truth } = rawBurst(photo, new Random(4), { noise: silent, size: [6, 5] });
    for (const [plane, colour] of [0, 1, 1, 2].entries()) {
      const [x, y] = [8 * 2 + 4 * (plane & 1), 8 * 3 + 4 * (plane >> 1)];
      let expected = 0;
      for (const v of [-1, 0, 1]) {
        for (const u of [-1, 0, 1])
          expected += (truth.data[(colour * 40 + y + v) * 48 + x + u] * (2 - u * u) * (2 - v * v)) / 16;
      }
      expect(frames.data[(plane * 5 + 3) * 6 + 2]).toBeCloseTo(expected, 6);
    }
  });

  it('come back to the photograph through the display pipeline', () => {
    const random = new Random(5);
    for (let i = 0; i < 20; i++) {
      const [camera, shown] = [randomCamera(random), interleave(arrayOf([3, 4, 4], () => random.uniform(0.3, 0.8)))];
      expectClose(
        toDisplay(toSensor({ ...shown, data: shown.data.map(undoTone) }, camera), camera).data,
        shown.data,
        1e-4,
      );
    }
  });
});

async function takeSteps(preset, options, example = async (random) => exampleFrom(preset, photo, random)) {
  const problem = await burstProblem(preset, initialWeights(preset.design, 0), example, new Random(0));
  return Run.with({ threads: 1, ...options }, {}, async (run) => {
    const { weights } = await run.fit('burst', 1, problem);
    return { before: problem.weights, weights, losses: run.history[0].log.map(({ loss }) => loss) };
  });
}

describe('training', () => {
  const published = Object.keys(presets).filter((name) => presets[name].epochs && !presets[name].realBursts);

  it('lowers the loss of a burst', async () => {
    const preset = { ...presets['small-denoise-gray'], batch: 1, frames: 3, crop: 12 };
    const example = exampleFrom(preset, photo, new Random(2));
    const { losses } = await takeSteps(preset, { steps: 30 }, async () => example);
    expect(losses.at(-1)).toBeLessThan(0.8 * losses[0]);
  });

  it('never draws a burst from the photograph that it is measured on', async () => {
    const black = { ...photo, data: photo.data.map(() => 0) };
    const source = await openSource([black, photo], { ...presets['small-denoise-gray'], frames: 2, crop: 8 });
    const isBlack = ({ truth }) => truth.data.every((value) => value === 0);
    const measured = new Set((await source.validationSet()).map(isBlack));
    const trained = new Set();
    for (let seed = 0; seed < 12; seed++) trained.add(isBlack(await source.example(new Random(seed))));
    expect([...measured, ...trained].sort()).toEqual([false, true]);
  });

  // The networks have their published size. `npm run bench -- burst presets` takes the step on the published crops too.
  it.each(published)('%s takes a step at batch 1, which moves every layer', async (name) => {
    const preset = { ...presets[name], batch: 1, frames: 3, crop: 16 };
    const { before, weights, losses } = await takeSteps(preset, { steps: 1 });
    expect(losses[0]).toBeGreaterThan(0);
    expect(
      Object.keys(weights).filter((layer) => weights[layer].data.every((value, i) => value === before[layer].data[i])),
    ).toEqual([]);
  });

  it("sr_burstsr_default steps on a truth moved onto the frames, and finds the other camera's colours", async () => {
    const preset = { ...presets.sr_burstsr_default, batch: 1, frames: 3, crop: 20 };
    const { frames, truth } = rawBurst(photo, new Random(1), { noise: silent, size: [20, 20], frames: 2, shift: 4 });
    const moved = cropPlanes(truth, 5, -4, [160, 160]);
    const other = { ...moved, data: moved.data.map((value, i) => value * (i < 160 * 160 ? 1.3 : 1)) };
    const example = realExample(preset, { frames, truth: other }, new Random(0));
    const green = (planes) => itemOf(cropPlanes(planes, 16, 16, [128, 128]), 1).data;
    expect(meanSquaredError(green(example.truth), green(truth))).toBeLessThan(
      0.1 * meanSquaredError(green(other), green(truth)),
    );
    const [red, , blue] = [0, 3, 6].map((row) => example.colours.data.subarray(row, row + 3));
    const mean = [0, 1, 2].map((c) => moments(itemOf(truth, c).data).mean);
    const gainOf = (row, c) => row.reduce((sum, weight, k) => sum + weight * mean[k], 0) / mean[c];
    expectClose([gainOf(red, 0), gainOf(blue, 2)], [1.3, 1], 0.08);
    const { before, weights } = await takeSteps(preset, { steps: 1 }, async () => example);
    expect(weights.encoder_in_weight).not.toEqual(before.encoder_in_weight);
  });

  it.for(['small-denoise-gray', 'small-sr', 'denoise_grayscale_customflow'])(
    '%s trains alike on both engines',
    async (name, context) => {
      needTensorflow(context);
      const preset = { ...presets[name], batch: 2, frames: 3, crop: name === 'small-sr' ? 8 : 16 };
      const [onnx, tensorflow] = [
        await takeSteps(preset, { steps: 3 }),
        await takeSteps(preset, { steps: 3, backend: 'tensorflow' }),
      ];
      expectClose(onnx.losses.map(Math.log), tensorflow.losses.map(Math.log), 2e-3);
      const [start, a, b] = [onnx.before, onnx.weights, tensorflow.weights].map(flatten);
      expect(meanSquaredError(a, b)).toBeLessThan(0.01 * meanSquaredError(a, start));
    },
  );

  it('writes a model that Python runs, and goes on from it', async (context) => {
    const python = needPython(context, 'onnx', 'onnxruntime');
    const [photos, output] = [join(folder, 'photos'), join(folder, 'm.onnx')];
    mkdirSync(photos);
    for (const seed of [1, 2]) writeFileSync(join(photos, `${seed}.png`), encodePng(discs(120, 100, seed)));
    const options = { preset: 'small-denoise-gray', batch: 1, crop: 12, steps: 2 };
    const { card } = await trainBurst(photos, { ...options, output });
    expect(card.quality.measuredOn).toMatch(/1 held-out photograph/);
    const mean = python(
      `import sys, onnx, numpy as np, onnxruntime as ort
onnx.checker.check_model(sys.argv[1], full_check=True)
one = np.ones((5, 1, 21, 34), np.float32)
image, = ort.InferenceSession(sys.argv[1]).run(['image'],
    {'frames': 0.3 * one, 'noise': 0.01 * one, 'flow': np.zeros((5, 2, 21, 34), np.float32)})
assert image.shape == (1, 21, 34)
print(image.mean())`,
      output,
    );
    expect(mean).toBeCloseTo(0.3, 1);
    expect(readFileSync(join(folder, 'm.report.png')).length).toBeGreaterThan(1000);
    const again = await trainBurst(photos, { ...options, from: output, learningRate: 1e-12 });
    expect(again.card.quality.psnr).toBeCloseTo(card.quality.psnr, 3);
    await expect(trainBurst(photos, { ...options, preset: 'small-sr', from: output })).rejects.toThrow(
      /do not fit the preset small-sr/,
    );
    await expect(trainBurst(photos, { preset: 'tiny' })).rejects.toThrow(/"tiny" is unknown: use small-denoise-gray/);
  });
});

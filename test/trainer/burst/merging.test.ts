import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { encodePng } from '../../../formats/png.ts';
import { cropPlanes, itemOf, stackOf, warpPlanes } from '../../../numerics/image/planes.ts';
import { meanSquaredError, moments, quantile } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { OUT_OF_VIEW } from '../../../runtime/burst/agreement.ts';
import { openBurstModel } from '../../../runtime/burst/model.ts';
import { nodeBackend } from '../../../runtime/node/backend.ts';
import { shippedModelPath } from '../../../runtime/node/restore-files.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { evaluate } from '../../../trainer/evaluate.ts';
import { addSensorNoise, throughCamera } from '../../../trainer/methods/burst/data/degradations.ts';
import { handHeldExample } from '../../../trainer/methods/burst/data/hand-held.ts';
import { trainBurst } from '../../../trainer/methods/burst/fit/train.ts';
import { presets } from '../../../trainer/methods/burst/model/presets.ts';
import { expectClose } from '../../support/arrays.ts';
import { planes, scene } from '../../support/bursts.ts';
import { scratchFolder } from '../../support/needs.ts';
import { discs } from '../../support/scenes.ts';

const shipped = shippedModelPath('small-denoise-color.onnx');
const photo = discs(200, 160);

describe('hand-held bursts', () => {
  it('have the stated noise', () => {
    const frames = arrayOf([2, 3, 40, 40], () => 0.3);
    addSensorNoise(frames, { read: 0.02, shot: 0.01 }, new Random(0), false);
    expect(moments(frames.data).deviation / Math.sqrt(0.02 ** 2 + 0.003)).toBeCloseTo(1, 1);
  });

  it.each([1, 3])('of %i channel(s) come through the camera in place', async (channels) => {
    for (let seed = 0; seed < 4; seed++) {
      const clean = stackOf([0, 1].map((frame) => planes(channels, 24, 32, (c, x, y) => scene(c, x, y + 24 * frame))));
      const frames = { ...clean, data: clean.data.slice() };
      await throughCamera(frames, new Random(seed));
      expect(meanSquaredError(frames.data, clean.data)).toSatisfy((error) => error > 0 && error < 0.03 ** 2);
    }
  });

  it('have frames that are the truth, moved by their flow', async () => {
    const ratios = [];
    for (let seed = 0; seed < 30; seed++) {
      const { frames, flow, truth } = await handHeldExample(presets['merge-denoise-color'], photo, new Random(seed));
      const [along, against] = [1, -1].map((sign) => {
        const moved = warpPlanes(truth, {
          ...itemOf(flow, 1),
          data: itemOf(flow, 1).data.map((value) => sign * value),
        });
        return meanSquaredError(moved.data, itemOf(frames, 1).data);
      });
      ratios.push(along / against);
    }
    expect(quantile(ratios)).toBeLessThan(0.8);
  });
});

it('a merging network takes any size, and a frame that is out of view changes nothing', async () => {
  const model = await openBurstModel(readFileSync(shipped), await nodeBackend({ device: 'cpu' }));
  const run = (frames) => {
    const { shape } = stackOf(frames);
    const flow = arrayOf(shape.with(1, 2), (i) => (i < 2 * shape[2] * shape[3] ? 0 : OUT_OF_VIEW));
    return model.run({ frames: stackOf(frames), flow, noise: arrayOf(shape, () => 0.002) });
  };
  for (const size of [
    [1, 1],
    [6, 11],
    [16, 8],
  ]) {
    const frame = cropPlanes(planes(3, 16, 16, scene), 0, 0, size);
    const alone = await run([frame]);
    expect(alone.shape).toEqual(frame.shape);
    expectClose(alone.data, frame.data, 0.02);
    expectClose((await run([frame, arrayOf(frame.shape, () => 1)])).data, alone.data, 1e-6);
  }
  await model.release();
});

describe('a constant picture', () => {
  const folder = scratchFolder();
  const [blank, real] = [join(folder, 'blank.png'), join(folder, 'real.png')];
  writeFileSync(blank, encodePng({ ...photo, data: photo.data.map((_, i) => 60 * (1 + (i % 3))) }));
  writeFileSync(real, encodePng(photo));

  it('is named in training, which goes on from a shipped model under its own name', async () => {
    const options = { variant: 'small-denoise-color', from: shipped, batch: 1, crop: 8, steps: 1, threads: 1 };
    const { card } = await trainBurst([blank, real], options);
    expect(card.recipe.preset).toBe('merge-denoise-color');
    expect(card.quality.warnings[0]).toMatch(/^blank.png is constant/);
  });

  it('is named and left out of an evaluation', async () => {
    const { tables, warnings } = await evaluate(shipped, folder, { noiseLevel: 4, burstSize: 2 });
    expect([tables[0].bursts, warnings]).toEqual([['real'], ['blank is left out: its truth is constant.']]);
    const alone = await evaluate(shipped, folder, { noiseLevel: 4, burstSize: 2, limit: 1 });
    expect(alone.warnings).toEqual(['blank says nothing of detail: its truth is constant.']);
  });
});

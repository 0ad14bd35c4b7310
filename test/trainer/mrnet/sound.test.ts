import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { decodeWav, encodeWav } from '../../../formats/wav.ts';
import { meanSquaredError } from '../../../numerics/metrics.ts';
import { openModel, renderToFile } from '../../../runtime/node/index.ts';
import { trainMrNet } from '../../../trainer/index.ts';
import { scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);

test('a stereo sound comes back at its rate and length, or as a plot', async () => {
  const data = new Float32Array(2 * 60).map((_, i) => (i % 2 ? 0.2 : -0.5) * Math.sin((i >> 1) / 5));
  writeFileSync(at('in.wav'), encodeWav({ data, channels: 2, sampleRate: 8000 }));
  const model = await openModel((await trainMrNet(at('in.wav'), { steps: 200, threads: 1 })).bytes, { threads: 1 });
  const heard = async (options) => {
    await renderToFile(model, at('out.wav'), options);
    return decodeWav(readFileSync(at('out.wav')), 'out.wav');
  };
  const sound = await heard();
  expect(sound).toMatchObject({ channels: 2, sampleRate: 8000, data: { length: 120 } });
  expect(Math.sqrt(meanSquaredError(sound.data, data))).toBeLessThan(0.02);
  expect(await heard({ size: [120] })).toMatchObject({ sampleRate: 16_000, data: { length: 240 } });
  expect(await heard({ box: [[10, 25]] })).toMatchObject({ sampleRate: 8000, data: { length: 30 } });
  await renderToFile(model, at('plot.png'));
  expect((await readImages(at('plot.png')))[0].size[1]).toBeGreaterThan(200);
});

test('a signal that was no sound is not given a rate', async () => {
  const model = await openModel((await trainMrNet('perlin', { steps: 1, stages: 1, threads: 1 })).bytes);
  await expect(renderToFile(model, at('none.wav'))).rejects.toThrow('has no sample rate');
});

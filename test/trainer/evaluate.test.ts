import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { openModel, render } from '../../runtime/node/index.ts';
import { evaluate } from '../../trainer/evaluate.ts';
import { expectRefusal } from '../formats/helpers.ts';
import { meanModel } from '../support/bursts.ts';
import { fieldcast } from '../support/cli.ts';
import { spotModel, spotValue } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { discs } from '../support/scenes.ts';

const folder = scratchFolder();
const write = (name, content) => {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
};
const spot = spotModel();
/** The spot at twice the model's size and 1.5 too high, which is 40 dB below its range of 150. */
const raised = (settings) =>
  new Float32Array(96 * 64).map(
    (_, i) => 1.5 + spotValue(((i % 96) + 0.5) / 48 - 1, (Math.floor(i / 96) + 0.5) / 32 - 1, settings),
  );
const image = write('image.npy', encodeNpy({ data: raised().fill(Number.NaN, 0, 100), shape: [64, 96] }));

it("compares a user's kind with one image, without its gaps, and returns what --json prints", async () => {
  const output = join(folder, 'error.png');
  const result = await evaluate(spot, image, { output });
  expect(result).toMatchObject({ psnr: expect.closeTo(40, 3), rmse: expect.closeTo(1.5, 3) });
  expect(readFileSync(output).length).toBeGreaterThan(1000);
  expect(fieldcast('evaluate', write('spot.onnx', spot), image, '--json').json()).toEqual(result);
});

it('takes arrays of images with their settings, and leaves an open model open', async () => {
  const model = await openModel(spot);
  const settings = { dx: 3, dy: 0, width: 0.2, current: 80 };
  const result = await evaluate(model, { images: { data: raised(settings), shape: [1, 64, 96] }, params: [settings] });
  expect(result.perImage).toEqual([expect.closeTo(40, 3)]);
  expect((await render(model)).size).toEqual([48, 32]);
  await model.close();
});

it('scores the bytes of a burst model, tells its progress, and stops when asked', async () => {
  const photo = write('photo.png', encodePng(discs(128, 128)));
  const fractions = [];
  const reporter = { progress: ({ fraction }) => fractions.push(fraction) };
  const { tables } = await evaluate(meanModel(1), photo, { noiseLevel: 4, burstSize: 1, reporter });
  const [model, , firstFrame] = tables[0].rows;
  expect([tables.length, tables[0].gain, fractions]).toEqual([1, 4, [0, 1]]);
  expect(model.psnr).toBeCloseTo(firstFrame.psnr, 2);
  const stop = new AbortController();
  const options = { signal: stop.signal, reporter: { progress: () => stop.abort(new Error('Enough')) } };
  await expect(evaluate(meanModel(1), photo, options)).rejects.toThrow('Enough');
});

it('refuses options and data that do not suit the model', async () => {
  const square = write('square.npy', encodeNpy({ data: new Float32Array(64), shape: [8, 8] }));
  await expectRefusal(() => evaluate(spot, square), '8 x 8', 'same view');
  await expectRefusal(() => evaluate(spot, image, { output: 'a.jpg' }), '"output" is a.jpg');
  await expectRefusal(() => evaluate(spot, image, { limit: 1 }), '"limit" is for burst models');
  await expectRefusal(() => evaluate(spotModel({ card: { kind: 'surrogate' } }), image), 'then their settings');
  await expectRefusal(() => evaluate(meanModel(1), image, { noiseLevel: 3 }), '"noiseLevel" is 3');
  await expectRefusal(() => evaluate(meanModel(1), { images: image, params: [] }), 'give paths');
});

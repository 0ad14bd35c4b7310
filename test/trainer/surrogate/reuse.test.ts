import { expect, it } from 'vitest';
import { evaluate, loadPatternDataset, trainSurrogate } from '../../../trainer/index.ts';
import { beamScan } from '../../support/beams.ts';
import { spotScan } from '../../support/scans.ts';

const quick = { backend: 'onnx', threads: 1, steps: 1 };

it('a fine-tuned model still passes over the columns that its parent was told to ignore', async () => {
  const { images, params } = spotScan({ count: 8 });
  const scan = { images, params: params.map((row, i) => ({ ...row, rain: i % 3 })) };
  const parent = await trainSurrogate(scan, { ...quick, variant: 'kernel', ignore: ['rain'] });
  const { bytes, card } = await trainSurrogate(scan, { ...quick, from: parent.bytes });
  expect(card.recipe.ignored).toEqual(['rain']);
  expect((await evaluate(bytes, scan)).images).toBe(8);
});

it('a data set that was trained on before gives the same model as a fresh one', async () => {
  const { images, params } = beamScan({ count: 14 });
  const train = async (dataset, seed) => (await trainSurrogate(dataset, { ...quick, variant: 'moving', seed })).bytes;
  const used = await loadPatternDataset(images, params);
  await train(used, 0);
  const fresh = await loadPatternDataset(images, params);
  expect(Buffer.compare(await train(used, 1), await train(fresh, 1))).toBe(0);
});

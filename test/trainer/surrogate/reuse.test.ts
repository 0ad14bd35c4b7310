import { expect, it } from 'vitest';
import { evaluate, trainSurrogate } from '../../../trainer/index.ts';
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

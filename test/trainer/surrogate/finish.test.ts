import { expect, it } from 'vitest';
import { evaluate, trainSurrogate } from '../../../trainer/index.ts';
import { spotScan } from '../../support/scans.ts';

it('finishes on all the data, so the file fits the held-out images far better than its card says', async () => {
  const scan = spotScan({ count: 12 });
  const { bytes, card } = await trainSurrogate(scan, { variant: 'kernel', steps: 1, backend: 'onnx', threads: 1 });
  const { perImage } = await evaluate(bytes, scan);
  expect(Math.min(...perImage)).toBeGreaterThan(card.quality.psnr + 3);
});

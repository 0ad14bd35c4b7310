import { test } from 'vitest';
import { compute } from '../../trainer/core/compute.ts';
import { fourierBands } from '../../trainer/core/fourier.ts';
import { expectClose } from '../support/arrays.ts';

test('Fourier bands are the sines, then the cosines, of rising octaves', async () => {
  const u = { data: Float32Array.of(0.25), shape: [1, 1] };
  const { bands } = await compute({ u }, (inputs) => ({ bands: fourierBands(inputs.u, 3) }));
  expectClose(bands.data, [Math.SQRT1_2, 1, 0, Math.SQRT1_2, 0, -1], 1e-6);
});

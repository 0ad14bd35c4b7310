/**
 * A surrogate's PSNR on settings that it was not given.
 * Usage: surrogate.ts SET [VARIANT] [SECONDS] [SEED] [THREADS] [ENSEMBLE]
 * The model is left in the system's temporary folder.
 */

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { meanSquaredError, psnr } from '../numerics/metrics.ts';
import { significant } from '../numerics/numbers.ts';
import { gridCoords, openModel } from '../runtime/node/index.ts';
import { evaluateSurrogate, type SurrogateOptions, trainSurrogate } from '../trainer/index.ts';
import { splits } from './beam-scans.ts';

const [set, variant = 'auto', time = '120', seed = '0', threads, ensemble = '1'] = process.argv.slice(2);
if (!splits[set]) throw new Error(`Give one of: ${Object.keys(splits).join(', ')}.`);
const [training, test] = await splits[set]();
const output = join(tmpdir(), `fieldcast-${set}-${variant}-${seed}${ensemble === '1' ? '' : `-${ensemble}`}.onnx`);
const options = {
  output,
  variant,
  time: Number(time),
  seed: Number(seed),
  threads: Number(threads) || undefined,
  ensemble: Number(ensemble),
};
const { card } = await trainSurrogate(training, {
  ...options,
  reporter: { message: console.error },
} as SurrogateOptions);
const model = await openModel(output);
const {
  psnr: onGoodPixels,
  beamError,
  figureErrors,
  coverage,
} = await evaluateSurrogate(model, test.images, test.params);
// The rivals' figures count every pixel, stray hits too.
const rows = Float32Array.from(test.params.flatMap(Object.values));
const error = meanSquaredError(await model.at(gridCoords(card.grid)).values(rows), test.images.data);
const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);
const result = {
  set,
  seed,
  variant: card.recipe.variant,
  psnr: psnr(error, card.range[1] - card.range[0]),
  onGoodPixels,
};
const rounded = (_: string, value: unknown): unknown => (typeof value === 'number' ? significant(value, 4) : value);
console.log(JSON.stringify({ ...result, beamError, figureErrors, coverage, peakMB, output }, rounded));

/**
 * Restores a megapixel colour burst, takes one step of each published preset at batch 1, and scores the
 * shipped denoisers
 * beside a classical pipeline. Usage: burst.ts [restore|presets|quality [FOLDER]]
 */

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { encodePng } from '../formats/png.ts';
import { interleave, itemOf } from '../numerics/image/planes.ts';
import { Random } from '../numerics/random.ts';
import { storeAs } from '../runtime/burst/frames.ts';
import { readPhoto } from '../trainer/methods/burst/data/photos.ts';
import { denoisingBurst, noiseLevels } from '../trainer/methods/burst/data/synthetic.ts';
import { presets } from '../trainer/methods/burst/model/presets.ts';
import { scoreDenoisers } from './burst/quality.ts';
import { dataFolder, measured } from './support.ts';

const [part, photos = join(dataFolder, 'bsds500/val')] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));
const photograph = join(dataFolder, 'standard-images/astronaut.png');

function timed(...args: string[]): { seconds: number; 'peak MB': number } {
  const { seconds, MB } = measured(...args);
  return { seconds, 'peak MB': MB };
}

if (!part || part === 'restore') {
  const options = { channels: 3 as const, size: [1024, 1024], shrink: 1, noise: noiseLevels[2] };
  const { frames, whiteLevel } = denoisingBurst(await readPhoto(photograph), new Random(1), options);
  const [burst, output] = [join(folder, 'burst'), join(tmpdir(), 'fieldcast-restored.png')];
  mkdirSync(burst);
  for (let i = 0; i < frames.shape[0]; i++) {
    const picture = storeAs(interleave(itemOf(frames, i)), new Uint16Array(), (value) => (65535 * value) / whiteLevel);
    writeFileSync(join(burst, `${i}.png`), encodePng(picture));
  }
  console.table({ '8 x 1024 x 1024, colour': timed('restore', burst, '-o', output, '--display') });
  console.log(`The result is ${output}.`);
}
if (!part || part === 'presets') {
  const published = Object.keys(presets).filter((name) => presets[name].epochs && !presets[name].realBursts);
  const flags = ['-o', join(folder, 'm.onnx'), '--batch', '1', '--steps', '1'];
  console.table(
    published.map((preset) => ({ preset, ...timed('train', 'burst', photograph, '--variant', preset, ...flags) })),
  );
}
if (!part || part === 'quality') console.table(await scoreDenoisers(photos, folder));
rmSync(folder, { recursive: true });

/**
 * Whole training commands on the `onnx` engine and under `auto`, from start to finish and with an empty cache of builds.
 * Usage: engines.ts [PATTERN of the methods' names]
 */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readCard } from '../runtime/model/file.ts';
import { dataFolder, measured } from './support.ts';

const data = (path: string): string => join(dataFolder, path);
const scan = ['images.npy', 'params.csv'].map((name) => data(`awa-quad-scan/${name}`));
const commands = {
  mrnet: ['train', 'mrnet', data('standard-images/camera.png'), '--steps', '12000'],
  volume: ['train', 'volume', data('static-volumes/head.nhdr'), '--steps', '12000'],
  // These have about the fewest steps for which `auto` builds, so they show it at its worst.
  surrogate: ['train', 'surrogate', ...scan, '--steps', '600'],
  canvas: ['train', 'canvas', data('standard-images/chelsea.png'), '--steps', '600'],
  superres: ['superres', data('bridge-stack/frames'), '--scale', '3', '--steps', '600'],
  burst: ['train', 'burst', data('standard-images'), '--variant', 'small-denoise-gray', '--steps', '500'],
};

function run(command: string[], backend: string): { seconds: number; dB?: string } {
  const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));
  process.env.XDG_CACHE_HOME = join(folder, 'cache');
  const model = join(folder, 'out', 'model.onnx');
  try {
    const output = command[0] === 'superres' ? join(folder, 'out') : model;
    const { seconds } = measured(...command, '--backend', backend, '-o', output);
    return { seconds, dB: readCard(readFileSync(model)).quality.psnr?.toFixed(2) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [pattern = ''] = process.argv.slice(2);
for (const [name, command] of Object.entries(commands).filter(([name]) => new RegExp(pattern).test(name))) {
  const [onnx, auto] = ['onnx', 'auto'].map((backend) => run(command, backend));
  const share = (auto.seconds / onnx.seconds).toFixed(2);
  console.log(
    `${name}: onnx ${onnx.seconds} s, ${onnx.dB} dB; auto ${auto.seconds} s, ${auto.dB} dB; ${share} of the time`,
  );
}

// The commands whose results are pinned. They run in a copy of the fixtures, with relative paths.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';

export const fixtures = resolve(import.meta.dirname, '../fixtures');
const engine = '--backend onnx --threads 1';

/** Each method's command, the checkpoint that it left when stopped halfway, and the loss log that it ends with. */
export const stopped = {
  surrogate: {
    command: `train surrogate scan.npy scan.csv -o out/surrogate.onnx --variant modal --steps 20 ${engine}`,
    checkpoint: 'out/surrogate.checkpoint',
    log: 'out/surrogate.loss.csv',
  },
  volume: {
    command: `train volume series -o out/volume --method scratch --width 8 --depth 2 --steps 40 ${engine}`,
    checkpoint: 'out/volume/work/volume-1.checkpoint',
    log: 'out/volume/work/volume-1.loss.csv',
  },
  mrnet: {
    command: `train mrnet picture.png -o out/mrnet.onnx --stages 2 --parameters 600 --no-pictures --steps 20 ${engine}`,
    checkpoint: 'out/mrnet.checkpoint',
    log: 'out/mrnet.loss.csv',
  },
  canvas: {
    command: `train canvas picture.png -o out/canvas.onnx --width 8 --steps 20 ${engine}`,
    checkpoint: 'out/canvas.checkpoint',
    log: 'out/canvas.loss.csv',
  },
  superres: {
    command: `superres frames -o out/superres --scale 2 --smoothness 0.01 --steps 20 ${engine}`,
    checkpoint: 'out/superres/model.checkpoint',
    log: 'out/superres/loss.csv',
  },
  burst: {
    command:
      `train burst picture.png -o out/burst.onnx --preset small-denoise-gray --batch 1 --crop 8 ` +
      `--steps 4 ${engine}`,
    checkpoint: 'out/burst.checkpoint',
    log: 'out/burst.loss.csv',
  },
};

/** These are over a megabyte at the least, so they are stored with zeros for their weights and moments, and gzipped. */
export const hollowed = [stopped.surrogate.checkpoint, stopped.burst.checkpoint];

const PLAN = 'out/volume/work/plan.json';

export const others = {
  demo: `demo -o demo --no-serve --steps 1 ${engine}`,
  canvas: 'canvas --seed 3 --size 16 -o drawn.png',
  restore: 'restore frames -o restored.png',
  'superres-synth': 'superres-synth picture.png -o synthetic --scale 2 --num-samples 2 --size 16 --centre',
  'superres-force': 'superres-force cube -o extracted',
  render: 'render models/surrogate.onnx -o rendered.npy',
  'render a folder': 'render volumes -o decoded',
  invert: 'invert models/surrogate.onnx target.npy --starts 2',
  'evaluate surrogate': 'evaluate models/surrogate.onnx scan.npy scan.csv',
  'evaluate volume': 'evaluate out/volume/a.onnx series/a.npy',
  'evaluate mrnet': 'evaluate out/mrnet.onnx picture.png',
  'evaluate canvas': 'evaluate out/canvas.onnx picture.png',
  'evaluate burst': 'evaluate models/burst.onnx photo.png --limit 1 --noise-level 4 --burst-size 2',
  info: 'info models/surrogate.onnx',
  export: 'export models/surrogate.onnx -o plain.onnx',
  site: 'site models/surrogate.onnx -o site',
  doctor: 'doctor',
  'a refusal': 'info absent.onnx',
};

export function changeSources(folder, change) {
  const plan = JSON.parse(readFileSync(join(folder, PLAN), 'utf8'));
  for (const member of plan.members) member.path = change(member.path);
  writeFileSync(join(folder, PLAN), JSON.stringify(plan, null, 1));
}

/** Lays the fixtures out in `folder` as the release left them. */
export function unpack(folder) {
  cpSync(join(fixtures, 'released'), folder, { recursive: true });
  cpSync(join(fixtures, 'format-1'), join(folder, 'models'), { recursive: true });
  cpSync(join(fixtures, 'format-1/volume.onnx'), join(folder, 'volumes/volume.onnx'));
  for (const name of hollowed) writeFileSync(join(folder, name), gunzipSync(readFileSync(join(folder, `${name}.gz`))));
  // A plan names its sources in full, which a fixture cannot.
  changeSources(folder, (path) => join(folder, path));
}

/** Runs a command with `--json`. */
export async function run(entry, cwd, command, nodeFlags = []) {
  const args = [...nodeFlags, entry, ...command.split(' '), '--json'];
  const { code = 0, stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd }).catch((end) => end);
  if (!stdout) throw new Error(`${command} printed no result: ${stderr}`);
  return { code, stderr, result: JSON.parse(stdout) };
}

/** What `serve --json` prints, and the OpenAPI document that it serves. */
export async function served(entry, cwd) {
  const args = [entry, ...'serve models/surrogate.onnx --port 0 --workers 1 --json'.split(' ')];
  const child = spawn(process.execPath, args, { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
  const exit = once(child, 'exit');
  try {
    const result = JSON.parse((await once(createInterface(child.stdout), 'line'))[0]);
    return { result, document: await (await fetch(new URL('/openapi.json', result.url))).json() };
  } finally {
    child.kill();
    await exit;
  }
}

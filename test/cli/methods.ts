// Every method at a tiny size, and the command line inside the test's own process.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { spotScan, writeScan } from '../support/scans.ts';
import { discs } from '../support/scenes.ts';
import * as scenes from '../trainer/superres/support.ts';
import { blob, GRID } from '../trainer/volume/support.ts';

const engine = '--backend onnx --threads 1';
const beside = { model: 'out/m.onnx', checkpoint: 'out/m.checkpoint' };

/** Paths are from the working folder. `input` is what `writeData` changes, to a file of the same length. */
export const methods = [
  {
    name: 'train surrogate',
    args: 'scan.npy scan.csv -o out/m.onnx --variant modal --steps 20',
    input: 'scan.npy',
    ...beside,
  },
  { name: 'train mrnet', args: 'tone.npy -o out/m.onnx --no-pictures --steps 20', input: 'tone.npy', ...beside },
  { name: 'train canvas', args: 'picture.npy -o out/m.onnx --width 24 --steps 20', input: 'picture.npy', ...beside },
  {
    name: 'train burst',
    args: 'photos -o out/m.onnx --variant small-denoise-gray --batch 1 --crop 8 --steps 4',
    input: 'photos/1.npy',
    ...beside,
  },
  {
    name: 'train volume',
    args: 'series -o out --method scratch --width 24 --depth 3 --bits 32 --adapt-steps 20',
    input: 'series/v0.npy',
    model: 'out/v0.onnx',
    checkpoint: 'out/work/volume-0.checkpoint',
  },
  {
    name: 'superres',
    args: 'frames -o out --scale 2 --smoothness 0.004 --loss mse --blur box --steps 20',
    input: 'frames/2.png',
    model: 'out/model.onnx',
    checkpoint: 'out/model.checkpoint',
  },
].map((method) => ({ ...method, command: `${method.name} ${method.args} ${engine}` }));

const frames = scenes.burstOf(scenes.discs(1), scenes.shiftsOf(4), { size: [20, 20], channels: 1 });

/** Writes every method's data into the working folder. With `change`, one value of each `input` is higher by that. */
export function writeData(change = 0) {
  const changed = (data) => data.map((value, i) => value + (i === 100 ? change : 0));
  const save = (path, data, shape) => writeFileSync(path, encodeNpy({ data, shape }));
  for (const folder of ['photos', 'series']) mkdirSync(folder, { recursive: true });
  const { images, params } = spotScan({ count: 12 });
  writeScan('.', 'scan', { images: { ...images, data: changed(images.data) }, params });
  save('tone.npy', changed(Float32Array.from({ length: 128 }, (_, i) => Math.sin(i / 5))), [128]);
  save('picture.npy', changed(frames[0].data), [20, 20]);
  save('photos/0.npy', discs(48, 48).data, [48, 48, 3]);
  save('photos/1.npy', changed(discs(48, 48, 1).data), [48, 48, 3]);
  save('series/v0.npy', changed(blob(0)), GRID.toReversed());
  save('series/v1.npy', blob(1), GRID.toReversed());
  scenes.savePngs('frames', frames);
  writeFileSync('frames/2.png', encodePng({ ...frames[2], data: changed(frames[2].data) }));
}

/** Runs a command without a process. Nothing guards it as `cli/main.ts` would, so the library has to. */
export async function inProcess(command, onSaid = () => {}) {
  let said = '';
  const write = (text) => {
    said += text;
    onSaid(text);
    return true;
  };
  const spies = [process.stderr, process.stdout].map((stream) => vi.spyOn(stream, 'write').mockImplementation(write));
  const error = await createProgram()
    .parseAsync(command.split(' '), { from: 'user' })
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  for (const spy of spies) spy.mockRestore();
  return { error, said };
}

/** Every file below a folder, with its content. */
export function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name)).toString('base64')]));
}

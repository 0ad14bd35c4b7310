// Every writing command against the overwrite rule, and every method against faults. faults.slow.test.ts takes the
// same methods through real signals, kill -9 and a real full disk.
import { cpSync, existsSync, linkSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { markOf } from '../../formats/node/marks.ts';
import { encodeTiff } from '../../formats/tiff/encoder.ts';
import { readCard } from '../../runtime/model/file.ts';
import { fieldcast } from '../support/cli.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { filesIn, inProcess, methods, writeData } from './methods.ts';

const scratch = scratchFolder();
const commandOf = (name) => methods.find((method) => method.name === name).command;
const kept = (name) => `kept/${name.split(' ').at(-1)}`;
const [beam, volumes] = ['kept/surrogate/m.onnx', 'kept/volume'];
const acquisition = 'cube/X0001_Y0001/20240101_LEVEL2_SEN2A_BOA.tif';

async function succeed(command) {
  const { error, said } = await inProcess(command);
  expect(error).toBeUndefined();
  return said;
}

beforeAll(async () => {
  process.chdir(scratch);
  writeData();
  for (const { name, command } of methods) {
    await succeed(command);
    cpSync('out', kept(name), { recursive: true });
    rmSync('out', { recursive: true });
  }
  await succeed(`render ${beam} -o target.npy`);
  cpSync(join(root, 'test/fixtures/torch/mrnet.pth'), 'old.pth');
  writeFileSync('rows.csv', 'a,b\n0,0\n');
  writeFileSync('config.yml', 'max_stages: 1\n');
  mkdirSync(dirname(acquisition), { recursive: true });
  writeFileSync(acquisition, encodeTiff([{ data: new Int16Array(12), size: [2, 2], channels: 3 }]));
});
beforeEach(() => rmSync('out', { recursive: true, force: true }));
afterEach(() => vi.restoreAllMocks());
afterAll(() => process.chdir(root));

describe('the overwrite rule', () => {
  /** A command, a file that it must not lose, and the outputs that are each made a link to that file. */
  const rows = [
    [commandOf('train surrogate'), 'scan.csv', ['m.onnx', 'm.loss.csv', 'm.report.png', 'm.checkpoint']],
    [commandOf('train mrnet'), 'tone.npy', ['m.report.png', 'm.run/stages.csv', 'm.run/stage-7/old.png']],
    [`${commandOf('train mrnet')} --config config.yml`, 'config.yml', ['m.run/hyper.yml']],
    [commandOf('train canvas'), 'picture.npy', ['m.report.png']],
    [commandOf('train burst'), 'photos/1.npy', ['m.report.png']],
    [commandOf('train volume'), 'series/v1.npy', ['v1.onnx', 'volumes.csv', 'report.png']],
    [`${commandOf('train volume')} --results-dir out/raw`, 'series/v1.npy', ['raw/v1.raw']],
    [commandOf('superres'), 'frames/3.png', ['lr_input.png', 'hr_ground_truth.png', 'snapshots/001.png']],
    [
      'superres-synth frames/0.png -o out --scale 2 --size 16',
      'frames/0.png',
      ['0/scale_2_shift_1.0px_aug_none/sample_03.png'],
    ],
    ['superres-force cube -o out', acquisition, ['20240101_SEN2A_0000.png']],
    ['restore frames --frames 2 -o out/x.png', 'frames/3.png', ['x.png']],
    ['canvas --from kept/canvas/m.onnx -o out/x.npy', 'picture.npy', ['x.npy']],
    [`render ${beam} -o out/x.npy`, 'scan.npy', ['x.npy']],
    ['render kept/mrnet/m.onnx -o out/x.npy', 'tone.npy', ['x.npy']],
    ['render kept/superres/model.onnx -o out/x.png', 'frames/1.png', ['x.png']],
    [`render ${volumes} -o out --format npy`, 'series/v1.npy', ['v1.npy']],
    [`invert ${beam} target.npy -o out/x.png`, 'target.npy', ['x.png']],
    [`invert ${beam} target.npy -o out/x.csv`, 'scan.csv', ['x.csv']],
    [`evaluate ${beam} target.npy rows.csv -o out/x.png`, 'rows.csv', ['x.png']],
    [`evaluate ${volumes}/v0.onnx series/v1.npy -o out/x.png`, 'series/v0.npy', ['x.png']],
    [`plan ${beam} -n 2 -o out/x.csv`, 'scan.csv', ['x.csv']],
    ['import old.pth --size 8 -o out/x.onnx', 'old.pth', ['x.onnx']],
    [`site ${beam} -o out`, beam, ['index.html']],
    ['demo -o out --no-serve --steps 1', 'scan.npy', ['images.npy', 'settings.csv', 'beam.onnx', 'beam.checkpoint']],
    // These read and write in the command itself, which only the real entry point guards.
    [`export ${beam} -o out/x.onnx`, beam, ['x.onnx'], 'as a process'],
    [`render ${beam} --params rows.csv -o out/x.npy`, 'rows.csv', ['x.npy'], 'as a process'],
  ];

  it('has a row for every command that has an output', () => {
    const namesUnder = ({ commands }, prefix) =>
      commands.flatMap((command) => [
        ...(command.options.some(({ long }) => long === '--output') ? [`${prefix}${command.name()} `] : []),
        ...namesUnder(command, `${prefix}${command.name()} `),
      ]);
    expect(namesUnder(createProgram(), '').filter((name) => !rows.some(([row]) => row.startsWith(name)))).toEqual([]);
  });

  it.for(rows)('%s keeps %s', async ([command, input, outputs, isProcess]) => {
    for (const output of outputs.map((name) => join('out', name))) {
      for (const link of isProcess ? [symlinkSync] : [symlinkSync, linkSync]) {
        rmSync('out', { recursive: true, force: true });
        mkdirSync(dirname(output), { recursive: true });
        link(resolve(input), output);
        const before = filesIn('out');
        const { error, said = '', stderr } = await (isProcess ? fieldcast(...command.split(' ')) : inProcess(command));
        expect(stderr ?? error?.message, output).toMatch(/would be lost/);
        expect(said).not.toMatch(/Training on/);
        expect(filesIn('out')).toEqual(before);
      }
    }
  });

  it.each(['series', './series/', 'none/../series', join(scratch, 'series')])(
    'knows the sources as %s',
    async (folder) => {
      const { error } = await inProcess(`render ${volumes} -o ${folder} --format npy`);
      expect(error?.message).toMatch(/v0.npy holds data that the model was made from/);
    },
  );

  it('lets an earlier output be replaced', async () => {
    for (let i = 0; i < 2; i++) await succeed(`render ${volumes} -o out --format npy`);
    await succeed('canvas --seed 1 --size 8 -o out/art.png');
    await succeed('canvas --from out/art.png --size 9 -o out/art.png');
  });

  it("lets the demo replace its own files, until one of them is the user's", async () => {
    const stopAtOnce = (text) => /Simulating/.test(text) && process.emit('SIGINT', 'SIGINT');
    const demo = async () => (await inProcess('demo -o out --no-serve --steps 9 --seed 1', stopAtOnce)).error.message;
    mkdirSync('out');
    writeFileSync('out/images.npy', 'old');
    writeFileSync('out/.fieldcast-demo', `${markOf('out/images.npy')} images.npy\n`);
    expect(await demo()).toMatch(/^Stopped/);
    writeFileSync('out/settings.csv', 'mine');
    expect(await demo()).toMatch(/settings.csv is not the demo's own/);
  });
});

describe.each(methods)('$name', ({ name, command, model, checkpoint }) => {
  it('loses nothing to Ctrl-C, changed data or a full disk, and then resumes to the same model', async () => {
    const interrupt = (text) => /\d %/.test(text) && process.emit('SIGINT', 'SIGINT');
    expect((await inProcess(command, interrupt)).error).toMatchObject({
      code: 130,
      message: expect.stringMatching(/saved/),
    });
    writeFileSync(model, 'an earlier model');
    const before = filesIn('out');

    writeData(9);
    const { error } = await inProcess(`${command} --resume`).finally(writeData);
    expect(error?.message).toMatch(/whose (data|content) was/);
    expect(filesIn('out')).toEqual(before);

    const file = await open(model);
    await file.close();
    const { sync } = Object.getPrototypeOf(file);
    let isFull = false;
    vi.spyOn(Object.getPrototypeOf(file), 'sync').mockImplementation(function () {
      return isFull ? Promise.reject(Object.assign(new Error(), { code: 'ENOSPC' })) : sync.call(this);
    });
    const fill = (text) => {
      isFull ||= /Training on/.test(text);
    };
    expect((await inProcess(`${command} --resume`, fill)).error?.message).toMatch(/the disk is full/);
    expect(filesIn('out')).toEqual(before);
    isFull = false;

    expect(await succeed(`${command} --resume`)).toMatch(/Resuming from/);
    expect(readFileSync(model).equals(readFileSync(model.replace('out', kept(name))))).toBe(true);
    expect(existsSync(checkpoint)).toBe(false);
  });
});

describe('too high a rate', () => {
  const psnrOf = (path) => readCard(readFileSync(path)).quality.psnr;

  it.each([
    ['train surrogate', 'scan.npy scan.csv -o out/m.onnx --steps 12'],
    ['train mrnet', 'tone.npy -o out/m.onnx --no-pictures --stages 4 --steps 8'],
    ['train burst', 'photos -o out/m.onnx --variant small-denoise-gray --batch 1 --crop 8 --steps 2'],
    ['train volume', 'series/v0.npy -o out/m.onnx --bits 32 --steps 8'],
  ])('%s --from M -o M keeps what M could do', async (name, args) => {
    const earlier = methods.find((method) => method.name === name).model.replace('out', kept(name));
    cpSync(earlier, 'out/m.onnx');
    await succeed(`${name} ${args} --from out/m.onnx --learning-rate 10 --backend onnx --threads 1`);
    const { baselines } = readCard(readFileSync('out/m.onnx')).quality;
    expect(psnrOf('out/m.onnx')).toBeGreaterThan((baselines?.['before fine-tuning'] ?? psnrOf(earlier)) - 0.01);
  });

  it.each(methods)('$name names the flag, and a value in its scale', async ({ command }) => {
    const { error, said } = await inProcess(`${command} --learning-rate 10`);
    expect(error?.wording ?? said).toMatch(/(--learning-rate|`learningRate`) below 10, such as 1\b/);
  });

  it.each(methods.filter(({ name }) => /mrnet|canvas|volume/.test(name)))(
    '$name says when it is no better than a constant',
    async ({ command }) => {
      expect(await succeed(`${command.replace('tone.npy', 'tone.npy --stages 1')} --learning-rate 1e-12`)).toMatch(
        /no better than a constant/,
      );
    },
  );
});

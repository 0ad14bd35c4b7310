// No number may be accepted and then ignored: changing one must change the result, or draw a message that names it.
// A new numeric flag of any command joins by itself. If it needs other flags, or refuses a 3, give it a change below.

import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { InputError } from '../../formats/errors.ts';
import { decodePng } from '../../formats/png.ts';
import { encodeTiff } from '../../formats/tiff/encoder.ts';
import { readModelFile } from '../../runtime/model/file.ts';
import { fingerprint } from '../../trainer/core/checkpoint.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { burstOf, discs, photograph, savePngs, shiftsOf } from '../trainer/superres/support.ts';
import { blob } from '../trainer/volume/support.ts';
import { filesIn, inProcess, writeData } from './methods.ts';

const scratch = scratchFolder();
const engine = '--backend onnx --threads 1';
/** What cannot be shown by changing a result, and the test that shows its effect. */
const exempt = {
  '--time': 'depends on the clock: trainer/loop.test.ts',
  '--threads': 'promises the same result: runtime/cores.test.ts',
  '--memory': 'matters only to data that exceeds it: trainer/surrogate/dataset.test.ts',
  serve: 'its limits change no answer: server/',
  export: 'writes a file without a card: runtime/field.test.ts',
  demo: 'hands its numbers to train surrogate',
  view: 'has only a port, which it hands to the same service',
};
/** These must fit the files, so another number is refused. */
const refused = { 'train volume': ['--size', '--task'] };

/** Without a smoothness, shift-and-add would beat so short a fit. */
const smallGrid = '--smoothness 0.004';
const smallNetwork = '--preset paper --network-hidden-dim 4 --projection-dim 4 --steps 2';

const needing = (needed, ...changes) => changes.map((change) => `${change}|${needed}`);

/** Each command's arguments, and changes as "--flag value" with, after a bar, what both runs also need. */
const commands = {
  'train surrogate': [
    `scan.npy scan.csv -o out/m.onnx --variant modal --steps 12 ${engine}`,
    '--bin 2',
    '--steps 16',
    '--learning-rate 0.02',
  ],
  'train mrnet': [`tone.npy -o out/m.onnx --no-pictures --stages 1 --steps 2 ${engine}`, '--parameters 300'],
  'train canvas': [`picture.npy -o out/m.onnx --width 4 --steps 2 ${engine}`, '--train-latent'],
  'train burst': [
    `photos -o out/m.onnx --variant small-denoise-gray --batch 1 --crop 8 --steps 2 ${engine}`,
    '--crop 12',
    '--learning-rate 0.01',
  ],
  'train volume': [
    `series/v0.npy -o out/m.onnx --bits 32 ${engine}`,
    ...needing(
      '--width 8 --adapt-steps 2',
      '--width 3',
      '--depth 3',
      '--bits 16',
      '--batch-size 64',
      '--lr 0.02',
      '--fast-lr 0.02',
      '--outer-steps 3',
      '--learning-rate 0.02',
      '--seed 3',
      '--max-error 3',
      '--psnr 60',
      `--fill ${blob(0)[0]}`,
      '--adapt-steps 3',
    ),
    '--steps 3|--width 8 --steps 2',
    '--passes 3|--width 8 --passes 2',
  ],
  canvas: [
    '-o out/x.npy --seed 1 --size 6 --width 4',
    '--channels 1',
    '--centre 0.5',
    '--dither 30|-o out/x.png',
    '--count 3|-o out/',
    '--activations tanh|--variant siren',
    '--wiring first',
    '--schedule exp',
    ...needing(
      '-o out/x.gif --frames 3 --latent-size 1',
      '--zoom-to 3',
      '--pan-to 3',
      '--walk 3',
      '--latent-to 3',
      '--frames 4',
    ),
  ],
  'superres-synth': [
    'frames/0.png -o out --scale 2 --size 12 --num-samples 2',
    '--size 18',
    '--noise 0.1',
    '--blur 0.7',
    '--size 99|--size 18',
  ],
  superres: [
    `wide -o out/m.onnx --scale 2 --blur box --steps 12 ${engine}`,
    ...needing(
      smallGrid,
      '--steps 16',
      '--blur 0.7',
      '--learning-rate 0.01',
      '--tile-size 24',
      '--bands 0',
      '--seed 3',
      '--weight-decay 3',
    ),
    ...needing(`${smallGrid} --loss gnll`, '--variance-reg 3', '--variance-smooth-reg 3'),
    `--snapshots 2|${smallGrid} -o out/`,
    `--snapshots 2|${smallGrid} -o out/ --tile-size 24`,
    `--steps 3000|${smallGrid} --num-samples 2 --scale 1 --steps 2000`,
    ...needing(
      smallNetwork,
      '--seed 3',
      '--weight-decay 3',
      '--network-depth 3',
      '--network-hidden-dim 6',
      '--projection-dim 6',
      '--fourier-scale 3',
      '--scale-factor 1',
    ),
    `--scale-factor 1|${smallNetwork} --blur point`,
  ],
  'superres-force': ['cube -o out', '--max-files 1', '--band-indices 0'],
  restore: [
    'burst -o out/x.npy',
    '--white 300',
    '--noise 0.1,0.1',
    // Tiles are meant to agree with the whole, but differ in the last digits.
    '--tile 64',
    '--tile 3|--tile 64',
  ],
  invert: [
    'beam.onnx --figure centroidX=13 -o out/x.csv',
    '--near-weight 3',
    '--near-weight 3|--near a=0.5',
    '--starts 1',
  ],
  plan: ['--range a=0,1 b=0,1 -n 7 -o out/x.csv'],
  evaluate: [
    'gray.onnx scenes --noise-level 4 --limit 1 --burst-size 2 --predictions out',
    '--noise-level 2',
    '--limit 2',
  ],
  render: ['beam.onnx -o out/x.npy'],
  import: ['mrnet.pth -o out/m.onnx --size 8', '--range 0,9', '--domain 0,9'],
};

/** Every command that runs, by its words. */
function commandsBelow(parent, words = []) {
  return parent.commands.flatMap((command) => {
    const path = [...words, command.name()];
    return command.commands.length > 0 ? commandsBelow(command, path) : [[path.join(' '), command]];
  });
}

const program = Object.fromEntries(commandsBelow(createProgram()));

function numericFlags(name) {
  const takesNumber = ({ parseArg }) => {
    try {
      return [parseArg('1000'), parseArg('3')].flat().every(Number.isFinite);
    } catch (error) {
      return /whole number/.test(error.message);
    }
  };
  return program[name].options.filter((option) => !option.hidden && takesNumber(option)).map(({ long }) => long);
}

/** A model's graph and corrections, and other files' values. Cards and recipes would merely repeat the options. */
function resultOf() {
  const files = existsSync('out')
    ? Object.keys(filesIn('out')).filter((name) => /\.(onnx|npy|png|gif|csv)$/.test(name))
    : [];
  const models = files.filter((name) => name.endsWith('.onnx'));
  const snapshots = files.filter((name) => name.startsWith('snapshots'));
  return (models.length > 0 ? [...models, ...snapshots] : files).map((name) => {
    const bytes = readFileSync(`out/${name}`);
    if (name.endsWith('.png')) return fingerprint(decodePng(bytes, name).data);
    if (!name.endsWith('.onnx')) return fingerprint(bytes);
    const { graph, corrections } = readModelFile(bytes, name);
    return fingerprint(String(Boolean(corrections)), ...graph.initializer.map(({ rawData }) => rawData));
  });
}

const outcomes = new Map();

async function outcomeOf(command, config = '') {
  if (outcomes.has(command + config)) return outcomes.get(command + config);
  rmSync('out', { recursive: true, force: true });
  writeFileSync('config.yml', config);
  const { error, said } = await inProcess(command);
  const outcome = { error, said: `${said} ${error?.message ?? ''}`, result: resultOf() };
  outcomes.set(command + config, outcome);
  return outcome;
}

function expectEffect(before, after, name) {
  const plain = (text) => text.toLowerCase().replace(/[-_]/g, '');
  expect(before.error).toBeUndefined();
  const notes = after.said.split('\n').filter((line) => after.error || /effect|Warning/.test(line));
  if (notes.some((line) => plain(line).includes(plain(name)) && !before.said.includes(line))) return;
  expect(after.error).toBeUndefined();
  expect(after.result).not.toEqual(before.result);
}

beforeAll(async () => {
  process.chdir(scratch);
  writeData();
  savePngs('wide', burstOf(discs(1), shiftsOf(4), { size: [30, 14], channels: 1 }));
  savePngs('burst', burstOf(discs(1, 80), shiftsOf(4), { size: [80, 24], channels: 1 }));
  savePngs(
    'scenes',
    [1, 2].map((seed) => photograph(discs(seed), { size: [20, 20], zoom: 8, channels: 1 })),
  );
  copyFileSync(`${root}/models/small-denoise-gray.onnx`, 'gray.onnx');
  copyFileSync(`${root}/test/fixtures/torch/mrnet.pth`, 'mrnet.pth');
  mkdirSync('cube/X0001_Y0001', { recursive: true });
  const bands = encodeTiff([{ data: Int16Array.of(1000, 2000, 3000), size: [1, 1], channels: 3 }]);
  for (const day of [1, 2]) writeFileSync(`cube/X0001_Y0001/2024010${day}_LEVEL2_SEN2A_BOA.tif`, bands);
  await inProcess(`train surrogate scan.npy scan.csv -o beam.onnx --variant kernel --steps 12 ${engine}`);
});
afterAll(() => process.chdir(root));

it('leaves out no command that takes a number', () => {
  const numeric = Object.keys(program).filter((name) => numericFlags(name).length > 0 && !exempt[name]);
  expect(numeric.sort()).toEqual(Object.keys(commands).sort());
});

describe.each(Object.entries(commands))('%s', (name, [args, ...changes]) => {
  const usual = { 'train volume': '3|--adapt-steps 2', superres: `3|${smallGrid}` }[name] ?? '3';
  const isListed = (flag) => changes.some((change) => change.startsWith(`${flag} `));
  const others = numericFlags(name).filter((flag) => !exempt[flag] && !isListed(flag));

  it.each([...changes, ...others.map((flag) => `${flag} ${usual}`)])('%s', async (change) => {
    const [changed, needed] = change.split('|');
    const base = [name, args, needed].filter(Boolean).join(' ');
    const [flag] = changed.split(' ');
    const after = await outcomeOf(`${base} ${changed}`);
    if (refused[name]?.includes(flag)) expect(after.error).toBeInstanceOf(InputError);
    else expectEffect(await outcomeOf(base), after, flag);
  });
});

describe.each([
  [
    `train mrnet picture.npy -o out/m.onnx --no-pictures --config config.yml ${engine}`,
    { max_stages: 1, max_epochs_per_stage: 4, hidden_features: 4 },
    {
      max_stages: 2,
      max_epochs_per_stage: 3,
      hidden_features: 5,
      hidden_layers: 2,
      omega_0: 3,
      hidden_omega_0: 3,
      period: 2,
      lr: 0.1,
      frequency_lr: 0.3,
      batch_size: 64,
      loss_tol: 9,
      diff_tol: 9,
      width: 9,
      height: 9,
      nsamples: 9,
      octaves: 2,
      scale: 2,
      p: 2,
      zoom: 3,
      channels: 3,
      out_features: 3,
      in_features: 1,
    },
  ],
  [
    'canvas -o out/x.npy --config config.yml',
    { seed: 1, x_dim: 4, y_dim: 4, mlp_layer_width: 4 },
    {
      seed: 2,
      x_dim: 5,
      z_dim: 2,
      c_dim: 1,
      mlp_layer_width: 5,
      conv_feature_map_size: 5,
      latent_dim: 2,
      latent_scale: 2,
      splits: 2,
      batch_size: 2,
      lr: 0.1,
      regen_x_dim: 9,
    },
  ],
])('the keys of %s', (command, usual, changes) => {
  it.each(Object.entries(changes))('%s: %d', async (key, value) => {
    const before = await outcomeOf(command, JSON.stringify(usual));
    expectEffect(before, await outcomeOf(command, JSON.stringify({ ...usual, [key]: value })), key);
  });
});

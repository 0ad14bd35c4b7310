// No number may be accepted and then ignored: changing one must change the result, or draw a message that names it.
// A new numeric flag of these commands joins by itself. If it needs other flags, or refuses a 3, give it a change below.

import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { InputError } from '../../formats/errors.ts';
import { readModelFile } from '../../runtime/model/file.ts';
import { fingerprint } from '../../trainer/core/checkpoint.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { blob } from '../trainer/volume/support.ts';
import { filesIn, inProcess, writeData } from './methods.ts';

const scratch = scratchFolder();
const engine = '--backend onnx --threads 1';
/** These depend on the clock, or promise the same result. */
const exempt = ['--time', '--threads', '--memory'];
/** These must fit the files, so another number is refused. */
const refused = { 'train volume': ['--size', '--task'] };

/** Each command's arguments, and changes as "--flag value" with, after a bar, what both runs also need. */
const commands = {
  'train surrogate': [
    `scan.npy scan.csv -o out/m.onnx --variant modal --steps 12 ${engine}`,
    '--bin 2',
    '--steps 16',
    '--learning-rate 0.02',
  ],
  'train mrnet': [`tone.npy -o out/m.onnx --no-pictures --stages 1 --steps 2 ${engine}`, '--parameters 300'],
  'train canvas': [`picture.npy -o out/m.onnx --width 4 --steps 2 ${engine}`],
  'train burst': [
    `photos -o out/m.onnx --variant small-denoise-gray --batch 1 --crop 8 --steps 2 ${engine}`,
    '--crop 12',
    '--learning-rate 0.01',
  ],
  'train volume': [
    `series/v0.npy -o out/m.onnx --bits 32 ${engine}`,
    ...[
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
    ].map((change) => `${change}|--width 8 --adapt-steps 2`),
    '--steps 3|--width 8 --steps 2',
    '--passes 3|--width 8 --passes 2',
  ],
  canvas: [
    '-o out/x.npy --seed 1 --size 6 --width 4',
    '--channels 1',
    '--centre 0.5',
    '--dither 30|-o out/x.png',
    '--count 3|-o out/',
    ...['--zoom-to 3', '--pan-to 3', '--walk 3', '--latent-to 3', '--frames 4'].map(
      (change) => `${change}|-o out/x.gif --frames 3 --latent-size 1`,
    ),
  ],
  'superres-synth': [
    'frames/0.png -o out --scale 2 --size 12 --num-samples 2',
    '--size 18',
    '--noise 0.1',
    '--blur 0.7',
  ],
};

function numericFlags(name) {
  const command = name
    .split(' ')
    .reduce(({ commands }, word) => commands.find((one) => one.name() === word), createProgram());
  const takesNumber = ({ parseArg }) => {
    try {
      return [parseArg('1000'), parseArg('3')].flat().every(Number.isFinite);
    } catch (error) {
      return /whole number/.test(error.message);
    }
  };
  return command.options.filter((option) => !option.hidden && takesNumber(option)).map(({ long }) => long);
}

/** A model's graph and corrections, and other files' values. Cards and recipes would merely repeat the options. */
function resultOf() {
  const files = existsSync('out')
    ? Object.keys(filesIn('out')).filter((name) => /\.(onnx|npy|png|gif)$/.test(name))
    : [];
  const models = files.filter((name) => name.endsWith('.onnx'));
  return (models.length > 0 ? models : files).map((name) => {
    const bytes = readFileSync(`out/${name}`);
    if (name.endsWith('.png')) return fingerprint(bytes.subarray(bytes.indexOf('IDAT'), bytes.indexOf('IDAT') + 64));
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

beforeAll(() => {
  process.chdir(scratch);
  writeData();
});
afterAll(() => process.chdir(root));

describe.each(Object.entries(commands))('%s', (name, [args, ...changes]) => {
  const usual = name === 'train volume' ? '3|--adapt-steps 2' : '3';
  const changeOf = (flag) => changes.find((change) => change.startsWith(`${flag} `)) ?? `${flag} ${usual}`;
  const flags = numericFlags(name).filter((flag) => !exempt.includes(flag));

  it.each(flags.map(changeOf))('%s', async (change) => {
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

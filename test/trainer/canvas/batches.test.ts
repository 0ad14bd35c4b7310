import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nameOptions } from '../../../formats/errors.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { createCanvas, createCanvases, drawCanvases, openCanvas } from '../../../trainer/index.ts';
import { readDrawConfig } from '../../../trainer/methods/canvas/compat/draw-config.ts';
import { fieldcast } from '../../support/cli.ts';
import { scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);

function listening() {
  const warnings = [];
  return { warnings, reporter: { message: (text) => warnings.push(text) } };
}

async function configured(text, flags = {}) {
  writeFileSync(at('conf.yaml'), text);
  const { warnings, reporter } = listening();
  const job = await readDrawConfig(at('conf.yaml'), { ...flags, reporter }).catch((error) => {
    throw new Error(nameOptions(error.wording, (option) => `--${option}`));
  });
  return { job, warnings };
}

async function run(options) {
  const { warnings, reporter } = listening();
  return { ...(await drawCanvases({ ...options, reporter })), warnings };
}

test('a YAML file in the older spellings draws a batch, and another redraws it as a zoom', async () => {
  const drawing = await configured(`
noise_dim: 3
noise_scale: 2.
num_samples: 1
x_dim: 6
y_dim: 8
c_dim: 3
mlp_layer_width: 8
activation_set: fixed
graph_topology: mlp_fixed
final_activation: None
seed: 11
ignore_seed: False
colormaps: ['hsv']
splits: 7
use_gpu: True
output_dir: ${at('batch')}`);
  expect(drawing.warnings).toEqual([expect.stringContaining('no effect here: splits, use_gpu.')]);
  const [{ design, view }] = (await run(drawing.job)).recipes;
  expect(design).toMatchObject({
    seed: 11,
    latentSize: 3,
    scale: 2,
    width: 8,
    init: 'normal',
    finalActivation: 'none',
  });
  expect(view).toMatchObject({ size: [8, 6], stretch: true });
  expect(readdirSync(at('batch'))).toEqual(['gen_image_11_0.png', 'gen_image_11_0.tif', 'gen_image_11_0_hsv.png']);

  const redrawing = await configured(`
regen_image_path: ${at('batch')}
regen_x_dim: 12
num_samples: 3
zoom_bounds: (.5, 2)
zoom_scheduler: geometric
pan_bounds: !!python/tuple [2, 2]
output_dir: ${at('frames')}`);
  expect((await run(redrawing.job)).files).toHaveLength(6);
  const { recipe } = await openCanvas(at('frames/gen_image_11_0_reproduce_1.tif'));
  expect(recipe).toMatchObject({ design, view: { size: [8, 12], zoom: [1, 1] } });
});

test("what a file leaves out is as in the original's script, and its deepest zooms are clamped", async () => {
  const { job, warnings } = await configured('zoom_bounds: (.5, 1e-8)\nnum_samples: 2\nseed: 1\nx_dim: 4\ny_dim: 4');
  expect(warnings).toEqual([expect.stringContaining('0.5 to 0.000001 is drawn')]);
  const { recipes, files } = await run({ ...job, output: at('deep/') });
  expect(recipes[0].design).toMatchObject({ channels: 4, finalActivation: 'none' });
  expect((await openCanvas(files.at(-1))).recipe.view.zoom[0]).toBeCloseTo(1e-6, 9);
});

test('flags win over the file, and random settings over its fixed ones', async () => {
  const { job, warnings } = await configured('random_settings: yes\nlatent_dim: 3\nseed: 1\nsead: 2', {
    seed: 4,
    width: 5,
  });
  expect(warnings).toEqual([expect.stringContaining('The nearest is "seed"')]);
  const { design } = (await createCanvas(job)).recipe;
  expect(design).toMatchObject({ seed: 4, width: 5 });
  expect([8, 16, 32, 64]).toContain(design.latentSize);
});

test.each([
  ['graph_topology: cnn', 'graph_topology is "cnn": use one of'],
  ['zoom_bounds: 3', 'zoom_bounds is 3: give the first and the last value'],
  ['input_file: a.png', 'train canvas --conf'],
])('the file "%s" is refused', async (text, message) => {
  await expect(configured(text)).rejects.toThrow(message);
});

test("the original's TIFF gives its settings, with a warning", async () => {
  const description = JSON.stringify({
    seed: 3,
    x_dim: 4,
    y_dim: 5,
    graph_topology: 'WS',
    mlp_layer_width: 4,
    graph: '<graphml/>',
  });
  writeFileSync(at('old.tif'), encodeTiff([{ data: new Uint8Array(1), size: [1, 1], channels: 1 }], description));
  const { recipes, warnings } = await run({ from: at('old.tif'), output: at('old.png') });
  expect(recipes[0]).toMatchObject({ design: { seed: 3, network: 'ws', wiring: 'first' }, view: { size: [5, 4] } });
  expect(warnings[0]).toContain('is from Neural Canvas');
});

test('a batch passes over dull seeds, unless told to keep them', async () => {
  const options = { seed: 0, width: 2, init: 'normal', activations: 'relu' };
  const all = await createCanvases(8, { ...options, keepDull: true });
  const good = all.filter(({ painting }) => !painting.flaw).map(({ recipe }) => recipe);
  expect(good.length).toBeGreaterThan(0);
  expect(good.length).toBeLessThan(8);
  expect((await createCanvases(good.length, options)).map(({ recipe }) => recipe)).toEqual(good);
});

test('several pictures are refused for one file', async () => {
  await expect(run({ output: at('one.png'), count: 2 })).rejects.toThrow('give a folder');
});

test('a program draws a batch from a config, with its own variant and size, and hears the progress', async () => {
  writeFileSync(at('two.yaml'), `graph_topology: ws\nmlp_layer_width: 4\nnum_samples: 2\noutput_dir: ${at('two')}`);
  const fractions = [];
  const reporter = { progress: ({ fraction }) => fractions.push(fraction) };
  const { recipes } = await drawCanvases({
    config: at('two.yaml'),
    variant: 'siren',
    size: 4,
    keepDull: true,
    reporter,
  });
  expect(recipes[1]).toMatchObject({ design: { network: 'siren', width: 4 }, view: { size: [4, 4] } });
  expect(recipes[1].design).not.toHaveProperty('variant');
  expect(fractions).toEqual([0.5, 1]);
});

test.each([
  [{ output: undefined }, 'Say where to write'],
  [{ output: '' }, 'Say where to write'],
  [{ count: 0 }, '"count" is 0'],
  [{ variant: 'cnn' }, '"variant" is "cnn"'],
  [{ schedule: 'fast' }, '"schedule" is "fast"'],
  [{ frames: 3 }, 'nothing moves'],
  [{ from: 'a.png', randomSettings: true }, 'for new canvases'],
])('drawing refuses %j', async (options, message) => {
  await expect(drawCanvases({ output: at('no.png'), ...options })).rejects.toThrow(message);
});

test('the command passes its flags on', () => {
  const flags = [
    '--seed',
    7,
    '--size',
    '6x4',
    '--network',
    'conv',
    '--width',
    4,
    '--centre',
    '-0.5,0',
    '--colormap',
    'luv',
  ];
  const { files, recipes } = fieldcast('canvas', '-o', at('cli.png'), ...flags, '--json').json();
  expect(files).toEqual([at('cli.png')]);
  expect(recipes[0].design).toMatchObject({ seed: 7, network: 'conv', width: 4 });
  expect(recipes[0].view).toMatchObject({ size: [6, 4], centre: [-0.5, 0], colormap: 'luv' });
});

import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as formats from '../../formats/index.ts';
import { meanSquaredError, psnr } from '../../numerics/metrics.ts';
import { invertFile, openModel, render, renderToFile } from '../../runtime/node/index.ts';
import { serve } from '../../server/index.ts';
import { installIn } from '../released/surface.ts';
import { rampModel, spotModel } from '../support/fields.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { spotImage } from '../support/scans.ts';
import { expectRefusal } from './helpers.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const counting = (size, from = 0) => ({
  data: new Float32Array(size.reduce((a, b) => a * b)).map((_, i) => from + i),
  size,
  channels: 1,
});

it.each(['npy', 'tif', 'png'])('an image comes back from .%s', async (extension) => {
  await formats.writeImage(at(`image.${extension}`), counting([30, 20]));
  expect(await formats.readImage(at(`image.${extension}`))).toEqual(counting([30, 20]));
});

it.each([
  ['tif', 2],
  ['tif', 4],
  ['npy', 3],
])('a .%s keeps %i channels of data through two copies', async (extension, channels) => {
  const { data } = counting([6, 5, channels]);
  await formats.writeImage(at('first.npy'), { data, size: [6, 5], channels });
  await formats.writeImage(at(`second.${extension}`), await formats.readImage(at('first.npy'), { axes: 'yxc' }));
  expect(await formats.readImage(at(`second.${extension}`))).toMatchObject({ data, size: [6, 5], channels });
});

it('a rendered TIFF does not pass its last channel off as transparency', async () => {
  const model = await openModel(rampModel({ channels: 2 }));
  await renderToFile(model, at('two.tif'));
  const { data } = await render(model);
  await model.close();
  expect((await formats.readStack(at('two.tif'))).flatMap((image) => [...image.data])).toEqual([...data]);
});

it('images of two shapes make no stack, though they have as many values', () =>
  expectRefusal(() => formats.writeStack(at('odd.tif'), [counting([6, 5]), counting([5, 6])]), '5 x 6', '6 x 5'));

it('a column that the first row lacks is written', async () => {
  await formats.writeTable(at('late.csv'), [{ V1: 1 }, { V1: 2, comment: 'arc' }]);
  expect(readFileSync(at('late.csv'), 'utf8')).toBe('V1,comment\n1,\n2,arc\n');
});

it('a PNG does not round values in silence', async () => {
  await expect(formats.writeImage(at('half.png'), counting([3, 2], 0.5))).rejects.toThrow(/whole numbers/);
});

it('stacks, volumes and tables come back', async () => {
  const stack = [counting([6, 5]), counting([6, 5], 7)];
  await formats.writeStack(at('stack.tif'), stack);
  expect(await formats.readStack(at('stack.tif'))).toEqual(stack);
  const volume = { ...counting([4, 3, 2]), geometry: { spacing: [1, 2, 3] } };
  await formats.writeVolume(at('volume.nrrd'), volume);
  expect(await formats.readVolume(at('volume.nrrd'))).toMatchObject(volume);
  await formats.writeTable(at('table.csv'), [{ 'V1 [V]': 1.5 }, { 'V1 [V]': -2 }]);
  const { columns } = await formats.readTable(at('table.csv'));
  expect(columns).toMatchObject([{ name: 'V1', unit: 'V', values: Float64Array.of(1.5, -2) }]);
});

it('a program inverts a PNG, and one number is a size for every axis', async () => {
  const model = await openModel(spotModel());
  const image = await render(model, { params: { dx: 4, dy: -3 }, size: [32] });
  expect(image.size).toEqual([32, 32]);
  await formats.writeImage(at('wanted.png'), { ...image, data: image.data.map(Math.round) });
  const [{ params }] = await invertFile(model, at('wanted.png'));
  expect([params.dx, params.dy]).toEqual([expect.closeTo(4, 1), expect.closeTo(-3, 1)]);
  await model.close();
});

it('the example of a new method learns its image, and is served with no further code', async () => {
  const project = at('project');
  mkdirSync(project);
  installIn(project, root);
  symlinkSync(join(root, 'node_modules/@tensorflow'), join(project, 'node_modules/@tensorflow'), 'junction');
  copyFileSync(join(root, 'examples/blobs.mjs'), join(project, 'blobs.mjs'));
  const truth = spotImage([16, 12], {});
  await formats.writeImage(join(project, 'spot.npy'), { data: truth, size: [16, 12], channels: 1 });
  execFileSync(process.execPath, ['blobs.mjs', 'spot.npy', 'blobs.onnx', '100'], { cwd: project });
  const { url, close } = await serve({ models: join(project, 'blobs.onnx'), port: 0, workers: 1, log: () => {} });
  const reply = await fetch(`${url}/v1/models/blobs/predict`, { method: 'POST', body: '{"format": "raw"}' });
  const served = new Float32Array(await reply.arrayBuffer());
  await close();
  expect(psnr(meanSquaredError(served, truth), 100)).toBeGreaterThan(25);
});

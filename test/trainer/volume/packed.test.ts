import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as wasm from 'onnxruntime-web';
import { expect, test } from 'vitest';
import { exportPlain } from '../../../exporter/plain.ts';
import { Random } from '../../../numerics/random.ts';
import { readModelFile } from '../../../runtime/model/file.ts';
import { gridCoords, onnxBackend, openField, render } from '../../../runtime/node/index.ts';
import { runVolumeTask, trainVolumes } from '../../../trainer/index.ts';
import { unpackVolume } from '../../../trainer/methods/volume/packed/file.ts';
import { fieldcast } from '../../support/cli.ts';
import { scratchFolder } from '../../support/needs.ts';
import { blob, decibels, decode, largestError, withFlags, writeDataset } from './support.ts';

const scratch = scratchFolder();
const packed = { variant: 'packed', threads: 1, backend: 'onnx', steps: 20 };
const shape = [19, 24, 33];
const random = new Random('noise');
const noisy = blob(0, shape.toReversed()).map((value) => value + 0.3 * random.normal());

function pack(data, options, dims = shape) {
  return trainVolumes({ data, shape: dims }, { ...packed, output: join(scratch, 'one.onnx'), ...options });
}

test('a ratio is met and nearly used up, and the figures are those of the file', async () => {
  const { bytes, psnr, card } = await pack(noisy, { ratio: 15 });
  expect(bytes.length).toBeLessThanOrEqual(noisy.byteLength / 15);
  expect(bytes.length).toBeGreaterThan((0.96 * noisy.byteLength) / 15);
  expect(psnr).toBeCloseTo(decibels(noisy, await decode(bytes)), 3);
  expect(card.recipe.variant).toBe('packed');
});

test('a PSNR is met without much to spare, unless a ratio forbids it', async () => {
  const reached = decibels(noisy, await decode((await pack(noisy, { psnr: 47 })).bytes));
  expect(reached).toBeGreaterThanOrEqual(47);
  expect(reached).toBeLessThan(47.1);
  const capped = await pack(noisy, { psnr: 70, ratio: 20 });
  expect(capped.ratio).toBeGreaterThanOrEqual(20);
  expect(capped.volumes[0].warnings[0]).toMatch(/not 70: allow a lower ratio/);
});

test('a bound and a mask hold packed, and unpacked on both CPU backends with the same values', async () => {
  const masked = noisy.map((value, i) => (i % 33 < 5 ? Number.NaN : i === 40 ? -999 : value));
  const { bytes } = await pack(masked, { maxError: 0.4, fill: -999 });
  const values = await decode(bytes);
  expect(masked.every((value, i) => Object.is(value, values[i]) || Math.abs(value - values[i]) <= 0.4)).toBe(true);
  const unpacked = await unpackVolume(bytes);
  expect(await decode(unpacked)).toEqual(values);
  const field = await openField(unpacked, onnxBackend(wasm, 'wasm'));
  expect((await render(field).finally(() => field.close())).data).toEqual(values);
  const between = {
    size: [7, 50, 11],
    region: [
      [-0.5, 1.1],
      [-1, 1],
      [-1, 1],
    ],
  };
  expect(largestError(await decode(bytes, between), await decode(unpacked, between))).toBeLessThan(1e-3);
  expect(() => exportPlain(bytes)).toThrow(/is packed/);
  await expect(unpackVolume(unpacked)).rejects.toThrow(/is not packed/);
});

test('a sum of two products of noise gets a basis on every axis', async () => {
  const lines = Array.from({ length: 6 }, () => Array.from({ length: 24 }, () => random.normal()));
  const term = (i, k) => lines[k][i % 24] * lines[k + 1][Math.floor(i / 24) % 24] * lines[k + 2][Math.floor(i / 576)];
  const data = new Float32Array(24 ** 3).map((_, i) => term(i, 0) + term(i, 3));
  const { bytes, psnr } = await pack(data, { ratio: 40 }, [24, 24, 24]);
  expect(readModelFile(bytes, 'm').packed.payload.isSplit).toEqual([false, false, false]);
  expect(psnr).toBeGreaterThan(90);
});

test('a volume with sharp edges keeps its filter', async () => {
  const data = new Float32Array(56 ** 3).map((_, i) => {
    const [x, y, z] = [i % 56, Math.floor(i / 56) % 56, Math.floor(i / 3136)];
    return Math.floor(2 * Math.sin(x / 5 + Math.sin(y / 7)) + 2 * Math.cos(z / 6 + (x * y) / 300));
  });
  const { bytes } = await pack(data, { ratio: 20, steps: 300 }, [56, 56, 56]);
  const { packed: volume, ...file } = readModelFile(bytes, 'm');
  const without = new volume.constructor({ ...volume.payload, filter: undefined });
  const plain = await without.sample(gridCoords(file.card.grid));
  const squares = (values) => values.reduce((sum, value, i) => sum + (value - data[i]) ** 2, 0);
  expect(squares(await decode(bytes))).toBeLessThan(0.9 * squares(plain));
});

test.each([
  [[1, 1, 1], () => 7.5],
  [[3, 4, 5], () => Number.NaN],
  [[1, 1, 300], (i) => Math.sin(i / 9) * 1e-20],
  [[2, 7, 1], (i) => -1e20 * i],
])('the shape %j packs', async (dims, valueAt) => {
  const data = new Float32Array(dims[0] * dims[1] * dims[2]).map((_, i) => valueAt(i));
  const values = await decode((await pack(data, {}, dims)).bytes);
  const tolerance = 1e-4 * (Math.max(...data) - Math.min(...data));
  expect(data.every((value, i) => Object.is(value, values[i]) || Math.abs(value - values[i]) <= tolerance)).toBe(true);
});

test('a series resumes, and its tasks give the same files', async () => {
  const series = writeDataset(join(scratch, 'flow'), [blob(0), blob(1)]);
  const options = { ...packed, output: join(scratch, 'series'), psnr: 60 };
  const [first, second] = (await trainVolumes(series, options)).files;
  const [written, bytes] = [statSync(first).mtimeMs, readFileSync(second)];
  for (const redo of [
    () => trainVolumes(series, { ...options, resume: true }),
    () => runVolumeTask(options.output, 1),
  ]) {
    rmSync(second);
    await redo();
    expect(readFileSync(second)).toEqual(bytes);
  }
  expect(statSync(first).mtimeMs).toBe(written);
});

test('what cannot be packed is refused', async () => {
  await expect(pack(noisy, { width: 8 }).catch(withFlags)).rejects.toThrow(/--width is for networks/);
  await expect(pack(noisy, { ratio: 500 })).rejects.toThrow(/smallest packed file has \d+: give at most/);
});

test('a run of networks ends with what packing then gives', async () => {
  const source = join(scratch, 'noisy.raw');
  writeFileSync(source, noisy);
  const flags = ['--size=33x24x19', '--ratio=15', '--steps=5', '--threads=1'];
  const { stdout } = fieldcast('train', 'volume', source, '-o', join(scratch, 'network.onnx'), ...flags);
  const promised = Number(/--variant packed would give noisy.raw about (\d+) dB.*\n$/.exec(stdout)?.[1]);
  expect(Math.abs(promised - (await pack(noisy, { ratio: 15 })).psnr)).toBeLessThan(1);
});

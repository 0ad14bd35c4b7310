import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../formats/errors.ts';
import { decodeNpy } from '../../formats/npy.ts';
import { decodePyTorch } from '../../formats/pickle.ts';
import { encodePng } from '../../formats/png.ts';
import { memorySource } from '../../formats/source.ts';
import { openZip } from '../../formats/zip.ts';
import { extent } from '../../numerics/metrics.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { evaluate, importCheckpoint, trainBurst, trainMrNet, trainVolumes } from '../../trainer/index.ts';
import { designFor, presets } from '../../trainer/methods/burst/model/presets.ts';
import { inProcess } from '../cli/methods.ts';
import { needData, needPython, root, scratchFolder } from '../support/needs.ts';
import { discs } from '../support/scenes.ts';
import { decode } from './volume/support.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const fixture = (name) => join(root, 'test/fixtures/torch', name);
const quick = { threads: 1, backend: 'onnx' };

/** The largest difference, as a share of the range of what is expected. */
function errorOf(values, expected) {
  expect(values).toHaveLength(expected.length);
  const [low, high] = extent(expected);
  return Math.max(...Array.from(expected, (value, i) => Math.abs(values[i] - value))) / (high - low);
}

describe("the originals' own files", () => {
  function open(context, name) {
    const path = needData(context, '../cases/checkpoints', `${name}.pth`);
    const archive = memorySource(readFileSync(path.replace(/(-legacy)?\.pth$/, '.npz')), name);
    const arrays = openZip(archive).map((member) => [
      member.path.slice(0, -4),
      decodeNpy(member.head(member.size), name),
    ]);
    return { path, ...Object.fromEntries(arrays) };
  }

  async function runPlainly(bytes, inputs) {
    const session = await (await nodeBackend({ device: 'cpu', threads: 1 })).open(bytes);
    return session.run(inputs).finally(() => session.release());
  }

  test.for(['mrnet-l', 'mrnet-m', 'mrnet-m-periodic'])('%s gives its outputs at each level', async (name, context) => {
    const { path, input, output, output_stage_1: coarse } = open(context, name);
    const size = [20, 12];
    const { bytes } = await importCheckpoint(path, { size });
    const coords = { ...input, data: input.data.map((x, i) => x * (1 - 1 / size[i % 2])) };
    const { value } = await runPlainly(bytes, { coords, params: { data: Float32Array.of(1, 2), shape: [2, 1] } });
    expect(errorOf(value.data, [...coarse.data, ...output.data])).toBeLessThan(1e-4);
  });

  test.for(['deeprep-denoise', 'deeprep-raw', 'deeprep-raw-legacy'])('%s gives its outputs', async (name, context) => {
    const { path, output, ...inputs } = open(context, name);
    const { bytes, card } = await importCheckpoint(path);
    const { image } = await runPlainly(bytes, inputs);
    expect(errorOf(image.data, output.data)).toBeLessThan(1e-4);
    expect(card.quality.warnings).toEqual([expect.stringContaining('flow network is left out')]);
  });

  test('a DeepRep model trains on at its own sizes', async (context) => {
    const { path, output, ...inputs } = open(context, 'deeprep-raw');
    const { bytes, card } = await importCheckpoint(path);
    const options = {
      ...quick,
      variant: card.recipe.preset,
      from: bytes,
      batch: 1,
      crop: 12,
      steps: 1,
      learningRate: 1e-6,
    };
    const trained = await trainBurst([discs(160, 160), discs(160, 160, 1)], options);
    expect(errorOf((await runPlainly(trained.bytes, inputs)).image.data, output.data)).toBeLessThan(0.01);
  });

  test('meta-inr gives its outputs', async (context) => {
    const { path, input, output } = open(context, 'meta-inr');
    const size = [20, 12, 6];
    const { bytes } = await importCheckpoint(path, { size, range: [-1, 1] });
    const data = input.data.map((_, i) => input.data[i + 2 - 2 * (i % 3)] * (1 - 1 / size[i % 3]));
    const params = { data: new Float32Array(0), shape: [1, 0] };
    const { value } = await runPlainly(bytes, { coords: { ...input, data }, params });
    expect(errorOf(value.data, output.data)).toBeLessThan(1e-4);
  });
});

describe('files that PyTorch writes here', () => {
  let outputs = null;
  function written(context) {
    const script = readFileSync(join(import.meta.dirname, 'write-checkpoints.py'), 'utf8');
    outputs ??= needPython(context, 'torch')(script, folder);
    return outputs;
  }
  const rendered = async (name, options) => decode((await importCheckpoint(at(name), options)).bytes);

  test("a model's grid is the original's, in the units that are asked for", async (context) => {
    const { image, line, volume } = written(context);
    const layout = { size: [5, 4], domain: [0, 3] };
    expect(errorOf(await rendered('mrnet.pth', layout), image)).toBeLessThan(1e-4);
    expect(errorOf(await rendered('line.pth', { size: 7 }), line)).toBeLessThan(1e-4);
    const physical = volume.map((value) => 20 + 10 * value);
    expect(errorOf(await rendered('meta-inr.pth', { size: [4, 3, 2], range: [10, 30] }), physical)).toBeLessThan(1e-4);
    const reds = image.flatMap((y, i) => (i % 3 ? [] : 255 * y + 1.402 * (255 * image[i + 2] - 128)));
    const colours = await rendered('mrnet.pth', { ...layout, colorSpace: 'YCbCr', range: [0, 255] });
    expect(
      errorOf(
        colours.filter((_, i) => i % 3 === 0),
        reds,
      ),
    ).toBeLessThan(1e-4);
  });

  test.for(['mixed.pth', 'mixed-legacy.pth'])('%s is read as data, and nothing in it is run', (name, context) => {
    written(context);
    const saved = decodePyTorch(readFileSync(at(name)), name, (key) => key === 'settings');
    expect([saved.part.shape, [...saved.part.data]]).toEqual([
      [3, 3],
      [1, 5, 9, 2, 6, 10, 3, 7, 11],
    ]);
    expect([...saved.parameter.data, saved.half.data[11]]).toEqual([8, 9, 10, 11, 11]);
    expect(saved.command.__class__).toMatch(/mkdir$/);
    expect(existsSync(at('was-run'))).toBe(false);
  });

  test.for([
    ['extra.pth', 'net.0.gain has no place'],
    ['diverged.pth', 'NaN or infinity in net.1.linear.bias'],
    ['misshapen.pth', 'out_weight would have the shape [5,1], not [4,1]'],
    ['mixed.pth', 'not what MR-Net, Meta-INR or DeepRep saves'],
  ])('%s is refused', async ([name, message], context) => {
    written(context);
    await expect(importCheckpoint(at(name), { size: 4, range: [0, 1] })).rejects.toThrow(message);
  });
});

test.each([
  ['mrnet.pth', {}, 'give "size"'],
  ['mrnet.pth', { size: [2, 2, 2] }, 'is 2D'],
  ['meta-inr.pth', { size: 8 }, 'give "range"'],
  ['meta-inr.pth', { size: 8, range: [1, 0] }, 'the lower number first'],
  ['meta-inr.pth', { size: 8, range: [0, 1], domain: [0, 1] }, 'no use for "domain"'],
  ['../meta_info.pkl', {}, 'is not a PyTorch checkpoint'],
])('%s with %o is told what is wrong', async (name, options, message) => {
  await expect(importCheckpoint(fixture(name), options)).rejects.toThrow(message);
});

test.each(['mrnet.pth', 'meta-inr.pth'])('other commands that are given %s name import', async (name) => {
  const path = fixture(name);
  const output = `-o ${at('x.onnx')}`;
  for (const command of [
    `info ${path}`,
    `train mrnet ${path} ${output}`,
    `train mrnet perlin --from ${path} ${output}`,
    `train mrnet --config ${path} ${output}`,
    `train volume ${path} ${output}`,
    `canvas --from ${path} ${output}`,
  ]) {
    expect((await inProcess(command)).error?.message, command).toContain('fieldcast import');
  }
});

test.each(['mrnet.pth', 'meta-inr.pth'])('%s, cut or with a byte changed, is read or refused in words', (name) => {
  const whole = readFileSync(fixture(name));
  const damage = fc.tuple(fc.nat(whole.length - 1), fc.nat(255), fc.boolean());
  const property = fc.property(damage, ([index, byte, isCut]) => {
    try {
      decodePyTorch(isCut ? whole.subarray(0, index) : Uint8Array.from(whole).with(index, byte), name);
      return !isCut;
    } catch (error) {
      return error instanceof InputError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('an imported MR-Net is scored against an 8-bit picture, and grows on one', async () => {
  const { bytes } = await importCheckpoint(fixture('mrnet.pth'), { size: 8, output: at('m.onnx') });
  const own = await decode(bytes);
  const data = Uint8Array.from(own, (value) => Math.round(Math.max(0, 255 * value)));
  writeFileSync(at('own.png'), encodePng({ data, size: [8, 8], channels: 3 }));
  const rmse = Math.sqrt(own.reduce((sum, value, i) => sum + (255 * value - data[i]) ** 2, 0) / own.length);
  expect((await evaluate(at('m.onnx'), at('own.png'))).rmse).toBeCloseTo(rmse, 2);
  const grown = await trainMrNet(at('own.png'), { ...quick, from: bytes, steps: 100 });
  expect(grown.card.quality.rmse).toBeLessThan(rmse / 2);
  const coarse = await decode(grown.bytes, { params: { lod: 1 } });
  expect(
    errorOf(
      coarse,
      own.map((value) => 255 * value),
    ),
  ).toBeLessThan(1e-4);
});

test('volumes train on from an imported start', async () => {
  const start = await importCheckpoint(fixture('meta-inr.pth'), { size: 6, range: [0, 1], output: at('start.onnx') });
  writeFileSync(at('v.raw'), await decode(start.bytes));
  const options = { ...quick, size: 6, preset: 'paper', from: at('start.onnx'), adaptSteps: 1 };
  const { bytes, card } = await trainVolumes(at('v.raw'), { ...options, output: at('v.onnx') });
  const [low, high] = card.range;
  const expected = (await decode(start.bytes)).map((value) => low + (high - low) * value);
  expect(errorOf(await decode(bytes), expected)).toBeLessThan(0.01);
});

test("earlier burst models and checkpoints keep their conventions, and new ones take the original's", () => {
  const { design } = presets.sr_synthetic_default;
  const { asOriginal, ...older } = design;
  expect(designFor(design).asOriginal).toBe(true);
  expect(designFor(design, { recipe: { design: older } })).toEqual(older);
  expect(designFor(design, undefined, { method: 'burst' })).toEqual(older);
  expect(designFor(design, undefined, { method: 'burst', asOriginal })).toEqual(design);
});

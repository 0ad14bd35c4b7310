import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { writeImage } from '../../../formats/index.ts';
import { invert, openModel, predictFigures, render } from '../../../runtime/node/index.ts';
import { compute } from '../../../trainer/core/compute.ts';
import { evaluateSurrogate, loadPatternDataset, trainSurrogate } from '../../../trainer/index.ts';
import { pixelLoss } from '../../../trainer/methods/surrogate/model/variants/variant.ts';
import { expectClose } from '../../support/arrays.ts';
import { beamScan, camera, gaussian, HOT, SIZE, trueFigures } from '../../support/beams.ts';
import { fieldcast } from '../../support/cli.ts';
import { needData, scratchFolder } from '../../support/needs.ts';
import { writeScan } from '../../support/scans.ts';

const folder = scratchFolder();
const quick = { backend: 'onnx', threads: 1, variant: 'moving', steps: 1 };
const load = ({ images, params }, options) => loadPatternDataset(images, params, options);
const notesOn = async (scan, options) => (await load(scan, options)).notes.join('\n');

describe('a scan from a real camera', async () => {
  const alter = (light, row, random) => {
    if ([7, 30].includes(row)) light.fill(0);
    if (row === 44) for (const i of light.keys()) light[i] *= 0.2;
    const read = camera(light, random);
    for (let y = 0; y < 32; y++) read[40 * y + 36] = 0;
    if (row === 12) read[40 * 29 + 2] = 1500;
    if (row === 13) read.fill(Number.NaN, 0, 20);
    return read;
  };
  const notes = [];
  const reporter = { message: (text) => notes.push(text) };
  const model = await openModel((await trainSurrogate(beamScan({ alter }), { ...quick, reporter })).bytes);

  it.each([
    /The dark level is 100\./,
    /32 dead, 2 hot|2 hot, 32 dead/,
    /^1 stray hit\(s\) in 1 shot/,
    /saturated at 2047/,
    /^Blank shots are left out.*: rows 8, 31\.$/,
    /far from what the others.*: row 45\.$/,
  ])('is described: %s', (pattern) => expect(notes).toContainEqual(expect.stringMatching(pattern)));

  it("is predicted in the camera's own units", async () => {
    const { data } = await render(model, { params: { focus: -1 } });
    expectClose([data[0], data[HOT[0]], data[36], Math.max(...data)], [100, 2047, 0, 2047], 1);
  });

  it('gives the figures of the beam itself, saturated or not, and steers by them', async () => {
    for (const settings of [
      { x: 0.5, y: -0.4, focus: -0.9 },
      { x: -0.7, y: 0.6, focus: 0.8 },
    ]) {
      const [found, truth] = [await predictFigures(model, settings), trueFigures(settings)];
      expectClose([found.centroidX, found.centroidY], [truth.centroidX, truth.centroidY], 0.05);
      expectClose([found.rmsX / truth.rmsX, found.rmsY / truth.rmsY, found.total / truth.total], [1, 1, 1], 0.02);
    }
    const { params } = await invert(model, { figures: { centroidX: 24.5, centroidY: 12 } }, { fixed: { focus: 0 } });
    expectClose([params.x, params.y], [0.5, -0.5], 0.01);
  });

  it('is learned down to its noise, and the card says so', async () => {
    const { images, params } = beamScan({ seed: 1, count: 10 });
    const { psnr, noiseFloor, beamError } = await evaluateSurrogate(model, images, params);
    // The variance is 9 + 30000 / 1280 a pixel.
    const allowed = 10 * Math.log10((model.card.range[1] - model.card.range[0]) ** 2 / 32.4);
    expect(psnr).toBeGreaterThan(allowed - 1.5);
    expectClose([noiseFloor.psnr, model.card.quality.noiseFloor.psnr], [allowed, allowed], 1);
    expect(beamError).toBeLessThan(0.05);
    expect(model.card.quality.figureErrors.centroidX).toBeLessThan(0.1);
  });

  it('keeps every shot if asked', async () => {
    expect((await load(beamScan({ alter }), { keepAllShots: true })).rows).toHaveLength(60);
  });
});

describe('what is no fault', () => {
  it('a beam that is steered off the screen', async () => {
    const data = await load(beamScan({ reach: 3.2, count: 80 }));
    expect([data.rows.length, data.notes.at(-1)]).toEqual([
      80,
      expect.stringMatching(/^Shots without a beam are kept/),
    ]);
  });

  it('nor does that keep the model from following it over the edge', async () => {
    const model = await openModel((await trainSurrogate(beamScan({ reach: 3.2, count: 80 }), quick)).bytes);
    const { images, params } = beamScan({ reach: 3.2, count: 20, seed: 1 });
    expect((await evaluateSurrogate(model, images, params)).beamError).toBeLessThan(0.1);
  });

  it('a shutter that a setting closes', async () => {
    const alter = (light, _, __, { focus }) => void (focus > 0.5 && light.fill(0));
    expect((await load(beamScan({ alter, count: 80 }))).rows).toHaveLength(80);
  });

  it('a fixed reflection, which joins the dark frame and stays out of the figures', async () => {
    const glint = gaussian({ total: 4000, centroidX: 30, centroidY: 6, rmsX: 1, rmsY: 1 });
    const alter = (light) => light.set(light.map((value, i) => value + glint[i]));
    const scan = beamScan({ alter });
    expect(await notesOn(scan)).toMatch(/fixed pattern[\s\S]*score: 2 hot\./);
    const model = await openModel((await trainSurrogate(scan, quick)).bytes);
    expect((await render(model)).data[6 * 40 + 30]).toBeCloseTo(100 + glint[6 * 40 + 30], -1.5);
    expect((await predictFigures(model, { x: 0.6, y: -0.6 })).centroidX).toBeCloseTo(25.5, 1);
  });

  it.for(['ares-sim-clean', 'awa-quad-scan', 'coronagraph-sim', 'dm52-psf', 'facet2-beam-scan', 'hene-caustic'])(
    'any shot of %s',
    async (set, context) => {
      const data = await loadPatternDataset(needData(context, set, 'images.npy'), needData(context, set, 'params.csv'));
      expect(data.rows).toHaveLength(data.count);
    },
  );
});

it('a missing value counts for nothing in the loss, and a saturated one only from below', async () => {
  const row = (...values) => ({ data: Float32Array.from(values), shape: [values.length] });
  const inputs = { predicted: row(3, 9, 9, 2), target: row(1, 1, 5, 5), trust: row(1, 0, -1, -1) };
  const { loss } = await compute(inputs, (x) => ({
    loss: pixelLoss({ isFlawed: true }, x.predicted, x.target, x.trust),
  }));
  expect(loss.data[0]).toBeCloseTo((2 ** 2 + 3 ** 2) / 4);
});

describe('files that could be misread', () => {
  const scan = beamScan();

  it.each([
    [100, false],
    [100 / 16, true],
    [100 * 16, true],
  ])('a dark frame of %d under images whose dark level is 100', async (level, isDoubted) => {
    const dark = { data: new Float32Array(40 * 32).fill(level), size: SIZE, channels: 1 };
    expect(/in their units/.test(await notesOn(scan, { dark }))).toBe(isDoubted);
  });

  it('a mask that was saved as JPEG', async () => {
    const data = new Uint8Array(40 * 32).map((_, i) => (i % 40 < 5 && i < 40 * 3 ? 0 : 255));
    const mask = join(folder, 'mask.jpg');
    await sharp(data, { raw: { width: 40, height: 32, channels: 1 } }).toFile(mask);
    expect(await notesOn(scan, { mask })).toContain('15 masked');
  });

  it('a table that was sorted by a setting', async () => {
    const params = scan.params.map((row, shot) => ({ shot, ...row })).toSorted((a, b) => a.x - b.x);
    expect(await notesOn({ ...scan, params })).toContain('"shot" seems to count shots, but is out of order');
  });
});

it('the command takes a dark frame, a mask, a pixel size and columns to ignore', async () => {
  const { images, params } = beamScan({ count: 24 });
  const rows = params.map((row, i) => ({ shot: i + 1, ...row, rain: i % 3 }));
  const paths = writeScan(folder, 'scan', { images, params: rows }, 'Shot,x,y,focus,rain');
  const at = (name) => `${folder}/${name}`;
  const frame = (value) => ({ data: new Float32Array(40 * 32).fill(value), size: SIZE, channels: 1 });
  await writeImage(at('dark.npy'), frame(100));
  await writeImage(at('mask.png'), { ...frame(255), data: frame(255).data.fill(0, 0, 3) });
  const flags = ['--dark', at('dark.npy'), '--mask', at('mask.png'), '--pixel-size', '20,25 um', '--ignore', 'rain'];
  const { stderr } = fieldcast(
    'train',
    'surrogate',
    ...flags,
    ...paths,
    '-o',
    at('m.onnx'),
    '--variant',
    'moving',
    '--steps',
    1,
  );
  expect(stderr).toMatch(
    /settings x, y, focus\.[\s\S]*"Shot" only counts[\s\S]*from the dark frame[\s\S]*3 masked, 2 hot/,
  );
  const { results } = fieldcast('render', at('m.onnx'), '--params', paths[1], '-o', at('all.npy'), '--json').json();
  const truth = trueFigures(params[0]);
  expectClose([results[0].physical.centroidX, results[0].physical.rmsY], [20 * truth.centroidX, 25 * truth.rmsY], 2);
});

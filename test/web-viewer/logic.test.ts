// The page's arithmetic, and the site writer. Neither needs a browser.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ticks } from '../../numerics/ticks.ts';
import { writeSite } from '../../server/site.ts';
import { compare } from '../../web-viewer/comparison.ts';
import { hasColour, isBeam } from '../../web-viewer/kinds.ts';
import { colourise, normaliser } from '../../web-viewer/scale.ts';
import { groupSeries } from '../../web-viewer/series.ts';
import { opacityAt, parseOpacity } from '../../web-viewer/volume/opacity.ts';
import { rampModel, spotModel } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { needBuiltPage } from './support.ts';

const folder = scratchFolder();

test('ticks are few, rising and inside their interval', () => {
  expect(ticks([-0.5, 63.5], 7)).toEqual([0, 10, 20, 30, 40, 50, 60]);
  expect(ticks([2, 2000], 5, true)).toEqual([10, 100, 1000]);
  const property = fc.property(
    fc.integer({ min: -1e6, max: 1e6 }),
    fc.integer({ min: 1, max: 1e6 }),
    fc.integer({ min: -20, max: 20 }),
    (from, width, power) => {
      const [low, high] = [from, from + width].map((end) => end * 10 ** power);
      const found = ticks([low, high], 6);
      const slack = 1e-6 * (high - low);
      return (
        found.length >= 2 &&
        found.length <= 8 &&
        found.every((tick, i) => tick > (found[i - 1] ?? low - slack) && tick < high + slack)
      );
    },
  );
  fc.assert(property, { seed: 1 });
});

test('a log scale from zero spans three decades, and NaN is transparent', () => {
  expect(normaliser({ window: [0, 1000], log: true })(10)).toBeCloseTo(1 / 3);
  const pixels = colourise(Float32Array.of(-5, 2, 99, Number.NaN), 1, {
    window: [0, 10],
    log: false,
    colormap: 'gray',
    channel: 0,
  });
  expect([...pixels]).toEqual([0, 0, 0, 255, 51, 51, 51, 255, 255, 255, 255, 255, 0, 0, 0, 0]);
});

test('a comparison skips missing pixels, and can fit gain and background', () => {
  const [prediction, reference] = [Float32Array.of(1, 2, 3, 4), Float32Array.of(3, 5, Number.NaN, 9)];
  expect(compare(prediction, reference, 10, false).psnr).toBeCloseTo(10 * Math.log10(100 / (38 / 3)));
  expect(compare(prediction, reference, 10, true).rmse).toBeCloseTo(0);
});

test('opacity is linear between points, and any text gives a valid curve or none', () => {
  expect([0, 0.4, 1].map((at) => opacityAt(parseOpacity('0.6,1,0.2,0'), at))).toEqual([0, expect.closeTo(0.5), 1]);
  const text = fc.array(fc.constantFrom('0', '1', '0.5', '2', 'x', '')).map(String);
  const isValid = (points) =>
    !points || [0, 0.5, 1].every((at) => opacityAt(points, at) >= 0 && opacityAt(points, at) <= 1);
  fc.assert(
    fc.property(text, (given) => isValid(parseOpacity(given))),
    { seed: 1, numRuns: 500 },
  );
});

test('only volumes of one grid and series are grouped, in natural order', () => {
  const model = (name, card = {}) => ({
    name,
    card: { kind: 'volume', grid: [4, 4, 4], params: [], recipe: {}, ...card },
  });
  const others = [
    model('big', { grid: [8, 8, 8] }),
    model('heat', { recipe: { series: { name: 'heat' } } }),
    model('a', { kind: 'mrnet' }),
  ];
  const groups = groupSeries([model('t10'), model('t9'), ...others]);
  expect(groups.map(({ sources }) => sources.map(({ name }) => name))).toEqual([
    ['t9', 't10'],
    ['big'],
    ['heat'],
    ['a'],
  ]);
});

test("a site replaces its earlier self, and nothing of anyone else's", async (context) => {
  needBuiltPage(context);
  const [a, b, bad, site, other] = ['a.onnx', 'b.onnx', 'bad.onnx', 'site', 'other'].map((name) => join(folder, name));
  writeFileSync(a, spotModel());
  writeFileSync(b, rampModel());
  writeFileSync(bad, 'not a model');
  expect(await writeSite([a], site)).toEqual(['a']);
  writeFileSync(join(site, 'models/mine.txt'), 'kept');
  await expect(writeSite([b, bad], site)).rejects.toThrow(/bad\.onnx is not an ONNX model/);
  expect(readdirSync(join(site, 'models'))).toEqual([expect.stringMatching(/^a-/), 'mine.txt']);
  await writeSite([b], site);
  expect(readdirSync(join(site, 'models'))).toEqual([expect.stringMatching(/^b-/), 'mine.txt']);

  mkdirSync(other);
  writeFileSync(join(other, 'index.html'), 'my page');
  await expect(writeSite([a], other)).rejects.toThrow(/index\.html is not from fieldcast site/);
  expect(readFileSync(join(other, 'index.html'), 'utf8')).toBe('my page');
});

test('photographs and canvases are no beams, and a canvas with alpha has colour', () => {
  const grey = { grid: [8, 8], channels: 1 };
  const cards = [{ kind: 'surrogate', eightBit: true }, { kind: 'mrnet' }, { kind: 'canvas' }, { eightBit: true }];
  expect(cards.map((card) => isBeam({ ...grey, ...card }))).toEqual([true, false, false, false]);
  expect(['canvas', 'surrogate'].map((kind) => hasColour({ ...grey, kind, channels: 4 }))).toEqual([true, false]);
});

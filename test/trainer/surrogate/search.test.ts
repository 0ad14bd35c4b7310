import { describe, expect, it } from 'vitest';
import { Random } from '../../../numerics/random.ts';
import { invert, openModel, plan, render } from '../../../runtime/node/index.ts';
import { trainSurrogate } from '../../../trainer/index.ts';
import { expectClose } from '../../support/arrays.ts';
import { beamScan, camera, gaussian, SIZE, trueFigures } from '../../support/beams.ts';
import { stackOf } from '../../support/scans.ts';

const quick = { backend: 'onnx', threads: 1, variant: 'moving', steps: 1000 };
const random = new Random('search');
const image = (data) => ({ data, size: SIZE, channels: 1 });
const shotAt = (figures) => image(camera(gaussian(figures), random));
const holds = ({ intervals }, truth) =>
  Object.entries(truth).every(([name, value]) => value >= intervals[name][0] && value <= intervals[name][1]);

async function modelOf(params, figuresAt) {
  const images = stackOf(
    params.map((settings) => shotAt(figuresAt(settings)).data),
    SIZE,
  );
  return openModel((await trainSurrogate({ images, params }, quick)).bytes);
}

describe('on a beam whose charge varies by 4 %', async () => {
  const figuresAt = (settings) => ({ ...trueFigures(settings), total: 15_000 * (1 + 0.04 * random.normal()) });
  const model = await modelOf(beamScan({ count: 160 }).params, figuresAt);

  it('reaches new shots, with narrow intervals that hold their settings', async () => {
    const outcomes = [];
    for (const truth of beamScan({ seed: 5, count: 20 }).params) {
      const result = await invert(model, shotAt(figuresAt(truth)));
      outcomes.push([result.reachable, holds(result, truth)]);
      expect(result.intervals.x[1] - result.intervals.x[0]).toBeLessThan(0.1);
    }
    for (const k of [0, 1]) expect(outcomes.filter((outcome) => outcome[k]).length).toBeGreaterThanOrEqual(18);
    expect(model.card.quality.recovery.errors.x).toBeLessThan(0.01);
  });

  it('grades a target by how far it is beyond what the instrument does', async () => {
    const results = [];
    for (const factor of [1.03, 1.125, 1.4]) {
      results.push(await invert(model, shotAt({ ...trueFigures({}), total: 15_000 * factor })));
    }
    expect(results.map(({ verdict }) => verdict)).toEqual(['reached', 'uncertain', 'unreachable']);
    expect(results[1].warnings.join()).toMatch(/total light is (9|1[0-2])\.\d % off/);
  });

  it('does not reach two spots, nor claim to know after being cut short', async () => {
    const [left, right] = [-0.25, 0.25].map((x) => gaussian({ ...trueFigures({ x }), total: 7500 }));
    const pair = image(left.map((value, i) => 100 + value + right[i]));
    expect(await invert(model, pair)).toMatchObject({ verdict: 'unreachable', reachable: false });
    expect((await invert(model, pair, { maxEvaluations: 4 })).verdict).toBe('uncertain');
  });
});

it('lists the twin that flipping two of four settings gives', async () => {
  const figuresAt = ({ a, b, c, d }) => ({
    ...trueFigures({ x: a * b, y: c, focus: d }),
    rmsY: 1.6 + 0.5 * (a * a - b * b),
  });
  const model = await modelOf(plan({ a: [-1, 1], b: [-1, 1], c: [-1, 1], d: [-1, 1] }, { count: 120 }), figuresAt);
  const result = await invert(model, shotAt(figuresAt({ a: 0.8, b: -0.5, c: 0.4, d: 0.6 })));
  const found = [result, ...result.alternatives].map(({ params }) => Object.values(params)).sort((p, q) => p[0] - q[0]);
  expectClose(found.flat(), [-0.8, 0.5, 0.4, 0.6, 0.8, -0.5, 0.4, 0.6], 0.06);
});

describe('on settings that were scanned one at a time', async () => {
  const rest = { x: 0, y: 0, focus: 0 };
  const pokes = Object.keys(rest).flatMap((name) =>
    Array.from({ length: 20 }, (_, i) => ({ ...rest, [name]: i / 9.5 - 1 })),
  );
  const model = await modelOf(pokes, trueFigures);

  it('warns of a prediction far from them, inside the ranges, and will not call it reached', async () => {
    expect((await render(model, { params: { x: 0.33 } })).warnings).toEqual([]);
    expect((await render(model, { params: { x: 0.7, y: 0.7 } })).warnings).toEqual([
      expect.stringContaining('far from any'),
    ]);
    const result = await invert(model, { figures: { centroidX: 26.5, centroidY: 20.4 } });
    expect(result).toMatchObject({ verdict: 'uncertain', warnings: [expect.stringContaining('far from any')] });
  });

  it('plans the next measurements where there are none', () => {
    const next = plan(model, { count: 8 });
    for (const settings of next)
      expect(Object.values(settings).filter((value) => Math.abs(value) > 0.3).length).toBeGreaterThan(1);
  });
});

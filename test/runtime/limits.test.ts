import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dot } from '../../numerics/cholesky.ts';
import { nearest, squaredDistance } from '../../numerics/design.ts';
import { minimiseQuadratic } from '../../numerics/quadratic-program.ts';
import { Random } from '../../numerics/random.ts';
import { InputError, invert, openModel, plan, predictFigures, render } from '../../runtime/node/index.ts';
import { parseLimit } from '../../runtime/search/limits.ts';
import { expectClose } from '../support/arrays.ts';
import { spotModel } from '../support/fields.ts';
import { needPython } from '../support/needs.ts';

const spot = await openModel(spotModel({ grid: [24, 16] }));
const target = await render(spot, { params: { dx: 6, dy: -3, width: 0.2 } });
const names = ['V1', 'V2', 'V1-b', 'e3'];

describe('the text of a limit', () => {
  it.each([
    ['V1-V2<=3', [[1, -1, 0, 0, 3]]],
    ['2*V1 + V2/4 − 1 ≥ 1e3', [[-2, -0.25, 0, 0, -1001]]],
    ['V1-b < 2 e3', [[0, 0, 1, -2, 0]]],
    [
      '|V1 - V2| <= 3',
      [
        [1, -1, 0, 0, 3],
        [-1, 1, 0, 0, 3],
      ],
    ],
    [
      '-1<=V2*3<=2',
      [
        [0, -3, 0, 0, 1],
        [0, 3, 0, 0, 2],
      ],
    ],
  ])('%s', (text, rows) => {
    const limits = parseLimit(text, names);
    expectClose(
      limits.flatMap(({ normal, bound }) => [...normal, bound]),
      rows.flat(),
      0,
    );
  });

  it.each(['V1*V2<=3', 'V3<=1', 'V1', 'V1<=', '|V1|>=2', '1<=2', 'V1<=1/0', 'V1<=1,5', 'V1<=process.exit(1)'])(
    '%s is refused',
    (text) => {
      expect(() => parseLimit(text, names)).toThrow(InputError);
    },
  );

  it('is read or refused, whatever it is', () => {
    const word = fc.constantFrom(...names, ...'+-*/|()<>=. 12', '<=', 'abs(', 'e');
    const property = fc.property(fc.array(word, { maxLength: 9 }), (words) => {
      try {
        for (const { normal, bound } of parseLimit(words.join(''), names))
          expect([...normal, bound].every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

it("solves quadratic programs as SciPy's SLSQP does, and knows limits that contradict each other", (context) => {
  const random = new Random('quadratic');
  const vector = () => Array.from({ length: 4 }, () => random.normal());
  const cases = Array.from({ length: 20 }, () => {
    const root = Array.from({ length: 6 }, vector);
    const curvature = [0, 1, 2, 3].flatMap((i) =>
      [0, 1, 2, 3].map((j) => root.reduce((sum, row) => sum + row[i] * row[j], 0)),
    );
    return {
      gradient: vector().map((x) => 9 * x),
      curvature,
      limits: Array.from({ length: 7 }, () => ({ normal: vector(), bound: random.uniform() })),
    };
  });
  const expected = needPython(context, 'scipy')(
    `import json, sys, numpy as np; from scipy.optimize import minimize
def solve(c):
    H, g = np.reshape(c['curvature'], (4, 4)), np.array(c['gradient'])
    limits = [{'type': 'ineq', 'fun': lambda x, l=l: l['bound'] - x @ l['normal']} for l in c['limits']]
    return minimize(lambda x: x @ H @ x / 2 + g @ x, np.zeros(4), method='SLSQP', constraints=limits,
        tol=1e-13).x.tolist()
print(json.dumps([solve(c) for c in json.loads(sys.argv[1])]))`,
    JSON.stringify(cases),
  );
  expectClose(
    cases.flatMap((c) => minimiseQuadratic(c.gradient, c.limits, Float64Array.from(c.curvature))),
    expected.flat(),
    1e-4,
  );
  expect(
    minimiseQuadratic(
      [0],
      [
        { normal: [1], bound: -1 },
        { normal: [-1], bound: -1 },
      ],
    ),
  ).toBeUndefined();
});

describe.each(['auto', 'cma-es', 'nelder-mead', 'gradient'])('%s', (method) => {
  it('never breaks a hard limit, even on the way, and finds the best within them', async () => {
    const seen = [];
    const options = {
      constraints: ['|dx - dy| <= 7'],
      maxStep: { current: 1 },
      start: { current: 103 },
      fixed: { width: 0.2 },
    };
    const result = await invert(spot, target, {
      ...options,
      method,
      starts: 2,
      onProgress: ({ params }) => void seen.push(params),
    });
    for (const { dx, dy, current } of [...seen, result.params, ...result.alternatives.map(({ params }) => params)]) {
      expect([Math.abs(dx - dy) <= 7, Math.abs(current - 103) <= 1]).toEqual([true, true]);
    }
    // The spot is round, so the best match is at the nearest allowed place.
    expectClose([result.params.dx, result.params.dy, result.params.current], [5, -2, 102], 0.05);
  });
});

it.each([
  [{ constraints: ['width<=0.4', 'dx-dy<=-3', 'dx-dy>=1'] }, /contradict.*meet "dx-dy<=-3" and "dx-dy>=1"\.$/],
  [{ constraints: ['dx+dy>=5'], fixed: { dx: 1, dy: 1 } }, /contradict/],
  [{ maxStep: { dx: 1 }, start: { dx: 0 }, bounds: { dx: [3, 4] } }, /"dx" contradict/],
  [{ maxStep: { dx: 1 }, start: { dx: 0 }, fixed: { dx: 3 } }, /no room for its fixed value/],
  [{ maxStep: { dx: 1 } }, /from where it is now/],
])('refuses %j', (options, message) => expect(invert(spot, target, options)).rejects.toThrow(message));

it('holds an equality', async () => {
  const { params } = await invert(spot, target, { constraints: ['dx + dy = 0'] });
  expectClose([params.dx + params.dy, params.dx / 100], [0, 0.045], 1e-3);
});

describe('minimising a figure', () => {
  const fixed = { dx: 0, dy: 0 };

  it('stops at the limit on another', async () => {
    // total = 2 pi x current x (12 width)(8 width), so at the greatest current a total of 4000 needs this width.
    const { params, verdict } = await invert(spot, { figures: {} }, { minimise: 'rmsX', keep: ['total>=4000'], fixed });
    expect(verdict).toBe('reached');
    expectClose([params.width, params.current / 150], [Math.sqrt(4000 / (192 * Math.PI * 150)), 1], 1e-3);
    expect((await predictFigures(spot, params)).total).toBeGreaterThanOrEqual(4000);
  });

  it('leaves a setting alone that does not change the figure', async () => {
    const { params } = await invert(spot, { figures: {} }, { minimise: 'rmsX', start: { current: 70 }, fixed });
    expectClose([params.width, params.current / 70], [0.1, 1], 0.05);
  });

  it('says so if the limit cannot be kept', async () => {
    const result = await invert(spot, { figures: {} }, { minimise: 'rmsX', keep: ['total>=1e6'], fixed });
    expect(result).toMatchObject({ verdict: 'unreachable', warnings: [expect.stringContaining('total>=1e6')] });
  });

  it('keeps a figure within its limit while matching an image', async () => {
    const { params } = await invert(spot, target, { keep: ['peak<=80'] });
    expect((await predictFigures(spot, params)).peak).toSatisfy((peak) => peak <= 80 && peak > 79);
  });
});

describe('a first scan', () => {
  const ranges = { a: [0, 1], b: [0, 1] };
  const points = plan(ranges, { count: 41 }).map(Object.values);

  it('takes every level of each setting once, keeps its points apart, and moves little', () => {
    expectClose(
      points.map(([a]) => a).sort(),
      [...points.keys()].map((i) => i / 40),
      1e-5,
    );
    // A square grid of 41 points has a pitch of 0.185, and a path through it is 7.4 long. A random order takes 21.
    expect(Math.min(...points.map((point, i) => nearest(points, point, i).distance))).toBeGreaterThan(0.1);
    expect(
      points.slice(1).reduce((sum, point, i) => sum + Math.sqrt(squaredDistance(point, points[i])), 0),
    ).toBeLessThan(7.4);
  });

  it('keeps to hard limits', () => {
    const rows = plan(ranges, { count: 30, constraints: ['|a-b|<=0.1'] }).map(Object.values);
    expect([rows.length, rows.every((row) => Math.abs(dot(row, [1, -1])) <= 0.1)]).toEqual([30, true]);
  });
});

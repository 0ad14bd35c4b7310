import { expect, it } from 'vitest';
import { cmaEs } from '../../runtime/search/cma-es.ts';
import { outOfBox } from '../../runtime/search/search.ts';

it("stretches the covariance by the rank-mu update of Hansen's tutorial", () => {
  // The tutorial's defaults for two dimensions: six offspring, of which three count.
  const [first, second, rankOne, rankMu] = [0.63704, 0.28457, 0.15482, 0.05786];
  // The best three steps lie along x and cancel, so the mean stays, and the rank-one update adds nothing.
  const steps = [2, (-2 * first) / second];
  const normals = [steps[0], 0, steps[1], 0, ...new Array(8).fill(0), 1, 0, 0, 1];
  const search = cmaEs([0.5, 0.5], 0, 0.01, { normal: () => normals.shift() ?? 0 });
  search.next();
  search.next([{ cost: 9 }]);
  const { points } = search.next([1, 2, 3, 4, 5, 6].map((cost) => ({ cost }))).value;
  // Unit normals come out as the covariance's axes.
  const variances = points.slice(0, 2).map((point) => Math.hypot(...outOfBox(point).map((x) => x - 0.5)) ** 2);
  const kept = 1 - rankOne - rankMu;
  const stretched = kept + rankMu * (first * steps[0] ** 2 + second * steps[1] ** 2);
  expect(Math.max(...variances) / Math.min(...variances)).toBeCloseTo(stretched / kept, 3);
});

/** CMA-ES with the default strategy parameters of N. Hansen, "The CMA Evolution Strategy: A Tutorial" (2016). */

import { EigenvalueDecomposition } from 'ml-matrix';
import { dot } from '../../numerics/cholesky.ts';
import { sumOf } from '../../numerics/metrics.ts';
import type { Random } from '../../numerics/random.ts';
import { byCost, EXACT, intoBox, outOfBox, type Point, type Search } from './search.ts';

function strategy(n: number) {
  const population = 4 + Math.floor(3 * Math.log(n));
  const raw = Array.from({ length: population >> 1 }, (_, i) => Math.log((population + 1) / 2) - Math.log(i + 1));
  const weights = raw.map((weight) => weight / sumOf(raw));
  const mass = 1 / dot(weights, weights);
  const rankOne = 2 / ((n + 1.3) ** 2 + mass);
  const stepRate = (mass + 2) / (n + mass + 5);
  return {
    population,
    weights,
    mass,
    rankOne,
    stepRate,
    rankMany: Math.min(1 - rankOne, (2 * (mass - 2 + 1 / mass)) / ((n + 2) ** 2 + mass)),
    pathRate: (4 + mass / n) / (n + 4 + (2 * mass) / n),
    stepDamping: 1 + stepRate + 2 * Math.max(0, Math.sqrt((mass - 1) / (n + 1)) - 1),
    expectedNorm: Math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)),
  };
}

/**
 * @param tolerance it stops when the costs of the last generations agree to this share
 * @param radius the first step size, as a share of the box
 */
export function* cmaEs(start: Point, tolerance: number, radius: number, random: Random): Search {
  const n = start.length;
  const s = strategy(n);
  let mean = outOfBox(start);
  let sigma = radius;
  let covariance = mean.map((_, i) => mean.map((__, j): number => (i === j ? 1 : 0)));
  let stepPath = mean.map(() => 0);
  let path = mean.map(() => 0);
  const history: number[] = [];
  yield { points: [start] };

  for (let generation = 1; generation <= 100 + 50 * n; generation++) {
    const eigen = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
    const axes = eigen.eigenvectorMatrix.to2DArray();
    const lengths = eigen.realEigenvalues.map((value) => Math.sqrt(Math.max(value, 1e-20)));
    const offspring = Array.from({ length: s.population }, () => {
      const normal = mean.map(() => random.normal());
      const scaled = normal.map((z, i) => z * lengths[i]);
      return { whitened: axes.map((row) => dot(row, normal)), step: axes.map((row) => dot(row, scaled)) };
    });
    const scores = yield { points: offspring.map(({ step }) => intoBox(mean.map((x, i) => x + sigma * step[i]))) };
    const ranked = offspring.map((child, i) => ({ ...child, cost: scores[i].cost })).sort(byCost);
    const average = (of: (child: (typeof ranked)[number]) => number): number =>
      s.weights.reduce((sum, weight, k) => sum + weight * of(ranked[k]), 0);
    const follow = (old: number[], rate: number, move: number[]): number[] =>
      old.map((x, i) => (1 - rate) * x + Math.sqrt(rate * (2 - rate) * s.mass) * move[i]);

    const move = mean.map((_, i) => average(({ step }) => step[i]));
    const whitenedMove = mean.map((_, i) => average(({ whitened }) => whitened[i]));
    mean = mean.map((x, i) => x + sigma * move[i]);
    stepPath = follow(stepPath, s.stepRate, whitenedMove);
    const stride = Math.hypot(...stepPath) / s.expectedNorm;
    // While the step size is still growing fast, the path would stretch the covariance for the same reason twice.
    const isSteady = stride / Math.sqrt(1 - (1 - s.stepRate) ** (2 * generation)) < 1.4 + 2 / (n + 1);
    path = follow(path, s.pathRate, isSteady ? move : move.map(() => 0));
    const kept = 1 - s.rankOne - s.rankMany + (isSteady ? 0 : s.rankOne * s.pathRate * (2 - s.pathRate));
    covariance = covariance.map((row, i) =>
      row.map(
        (value, j) =>
          kept * value + s.rankOne * (path[i] * path[j]) + s.rankMany * average(({ step }) => step[i] * step[j]),
      ),
    );
    sigma = Math.min(1, sigma * Math.exp((s.stepRate / s.stepDamping) * (stride - 1)));

    history.push(ranked[0].cost);
    const recent = [...history.slice(-10), ranked[s.population >> 1].cost];
    const isFlat =
      history.length >= 10 && Math.max(...recent) - Math.min(...recent) < tolerance * ranked[0].cost + EXACT;
    if (isFlat || sigma * Math.max(...lengths) < 1e-6) return 'converged';
  }
  return 'iteration-limit';
}

/** The Nelder-Mead simplex, with the dimension-dependent coefficients of Gao and Han (2012). */
import { byCost, EXACT, intoBox, outOfBox, type Point, type Question, type Score, type Search } from './search.ts';

interface Vertex {
  at: number[];
  cost: number;
}

function* scored(vectors: number[][]): Generator<Question, Vertex[], Score[]> {
  const scores = yield { points: vectors.map(intoBox) };
  return vectors.map((at, i) => ({ at, cost: scores[i].cost }));
}

function between(from: number[], to: number[], share: number): number[] {
  return from.map((x, i) => x + share * (to[i] - x));
}

/**
 * @param tolerance it stops when the costs of the vertices agree to this share
 * @param radius the size of the first simplex, as a share of the box
 */
export function* nelderMead(start: Point, tolerance: number, radius: number): Search {
  const n = start.length;
  const m = Math.max(n, 2);
  const expansion = 1 + 2 / m;
  const contraction = 0.75 - 0.5 / m;
  const shrinkage = 1 - 1 / m;
  const origin = outOfBox(start);
  const corners = origin.map((x, i) => origin.with(i, x < 0.5 ? x + radius : x - radius));
  let simplex = yield* scored([origin, ...corners]);

  for (let iteration = 0; iteration < 250 * n; iteration++) {
    simplex.sort(byCost);
    const [best, worst] = [simplex[0], simplex[n]];
    const isTiny = simplex.every(({ at }) => at.every((x, i) => Math.abs(x - best.at[i]) < 1e-5));
    if (isTiny || worst.cost - best.cost < 0.1 * tolerance * best.cost + EXACT) return 'converged';

    const centre = origin.map((_, i) => simplex.slice(0, n).reduce((sum, { at }) => sum + at[i], 0) / n);
    const [reflected] = yield* scored([between(centre, worst.at, -1)]);
    if (reflected.cost < best.cost) {
      const [expanded] = yield* scored([between(centre, worst.at, -expansion)]);
      simplex[n] = expanded.cost < reflected.cost ? expanded : reflected;
    } else if (reflected.cost < simplex[n - 1].cost) {
      simplex[n] = reflected;
    } else {
      const nearer = reflected.cost < worst.cost ? reflected : worst;
      const [contracted] = yield* scored([between(centre, nearer.at, contraction)]);
      if (contracted.cost < nearer.cost) simplex[n] = contracted;
      else simplex = [best, ...(yield* scored(simplex.slice(1).map(({ at }) => between(best.at, at, shrinkage))))];
    }
  }
  return 'iteration-limit';
}

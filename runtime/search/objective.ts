/** Scores points of the box against a goal, with every point of a question in one call of the model. */
import { dotAt } from '../../numerics/cholesky.ts';
import type { Field, Probe } from '../model/field.ts';
import type { Box } from './box.ts';
import type { Goal } from './goal.ts';
import type { Question, Score } from './search.ts';

/** A forward difference over this share of a range balances float32 rounding against curvature. */
const DIFFERENCE_STEP = 1e-3;
/** The residuals are float64, so following a derivative this far is as good as differentiating them. */
const NUDGE = 1e-4;

/** The prediction a little way along one axis of the box. */
interface Step {
  row: number[];
  image: ArrayLike<number>;
  /** Of the axis. */
  share: number;
}

export class Objective {
  readonly goal: Goal;
  /** Images computed so far; a derivative counts as one. */
  evaluations = 0;
  readonly #box: Box;
  readonly #probe: Probe;
  readonly #isExact: boolean;
  readonly #residuals: Float64Array;
  /** Least squares asks for the slope at the point that it has just tried. */
  #lastImages = new Map<string, Float32Array>();

  /** @param isExact use the model's Jacobian graph, not finite differences */
  constructor(field: Field, box: Box, goal: Goal, isExact: boolean) {
    this.goal = goal;
    this.#box = box;
    this.#probe = field.at(goal.coords, { reuse: true });
    this.#isExact = isExact;
    this.#residuals = new Float64Array(goal.length);
  }

  /** The distance of each point from the goal. */
  async misfits({ points, withSlopes }: Question): Promise<Score[]> {
    const rows = points.map((point) => this.#box.row(point));
    const known = withSlopes ? rows.map((row) => this.#lastImages.get(String(row))) : [undefined];
    const images = known.every((image) => image !== undefined) ? known : await this.predict(rows);
    this.#lastImages = new Map(rows.length > 64 ? [] : rows.map((row, k) => [String(row), images[k]]));
    if (!withSlopes) return images.map((image, k) => ({ cost: this.#cost(image, rows[k]) }));
    const steps = await (this.#isExact ? this.#exactSteps(rows, images) : this.#finiteSteps(rows));
    const n = this.#box.axes.length;
    return images.map((image, k) => this.#linearise(image, rows[k], steps.slice(k * n, (k + 1) * n)));
  }

  async predict(rows: number[][]): Promise<Float32Array[]> {
    return this.#split(await this.#probe.values(Float32Array.from(rows.flat())), rows.length);
  }

  #cost(image: Float32Array, row: number[]): number {
    this.goal.compare(image, row, this.#residuals);
    const cost = dotAt(this.#residuals, 0, this.#residuals, 0, this.goal.length);
    return Number.isNaN(cost) ? Number.POSITIVE_INFINITY : cost;
  }

  #linearise(image: Float32Array, row: number[], steps: Step[]): Score {
    const cost = this.#cost(image, row);
    const residuals = this.#residuals;
    const { length } = residuals;
    const columns = steps.map((step) => {
      const column = new Float64Array(length);
      this.goal.compare(step.image, step.row, column);
      for (let i = 0; i < length; i++) column[i] = (column[i] - residuals[i]) / step.share;
      return column;
    });
    const curvature = columns.map(() => new Array<number>(columns.length));
    for (const [i, column] of columns.entries()) {
      for (let j = 0; j <= i; j++) {
        curvature[i][j] = dotAt(column, 0, columns[j], 0, length);
        curvature[j][i] = curvature[i][j];
      }
    }
    return { cost, slope: { gradient: columns.map((column) => dotAt(column, 0, residuals, 0, length)), curvature } };
  }

  async #exactSteps(rows: number[][], images: Float32Array[]): Promise<Step[]> {
    const { axes } = this.#box;
    const params = rows.flatMap((row) => axes.map(() => row));
    const tangents = rows.flatMap((row) =>
      axes.map(({ index, low, high }) => row.map((_, i) => (i === index ? high - low : 0))),
    );
    const all = await this.#probe.derivatives(Float32Array.from(params.flat()), Float32Array.from(tangents.flat()));
    return this.#split(all, params.length).map((derivative, k) => ({
      row: params[k].map((value, i) => value + NUDGE * tangents[k][i]),
      image: Float64Array.from(images[Math.floor(k / axes.length)]).map((value, i) => value + NUDGE * derivative[i]),
      share: NUDGE,
    }));
  }

  async #finiteSteps(rows: number[][]): Promise<Step[]> {
    const steps = rows.flatMap((row) =>
      this.#box.axes.map(({ index, low, high }) => {
        // The step must survive rounding to float32, and is measured after it. At the upper bound it goes down.
        const from = Math.fround(row[index]);
        const size = Math.max(DIFFERENCE_STEP * (high - low), 2 ** -22 * Math.abs(from));
        const to = Math.fround(from + size <= high ? from + size : from - size);
        return { row: row.with(index, to), share: (to - from) / (high - low) };
      }),
    );
    const images = await this.predict(steps.map(({ row }) => row));
    return steps.map((step, k) => ({ ...step, image: images[k] }));
  }

  #split(all: Float32Array, count: number): Float32Array[] {
    this.evaluations += count;
    const length = all.length / count;
    return Array.from({ length: count }, (_, k) => all.subarray(k * length, (k + 1) * length));
  }
}

/** Scores points of the box against a goal, with every point of a question in one call of the model. */
import { dotAt } from '../../numerics/cholesky.ts';
import type { Field, Probe } from '../model/field.ts';
import type { Box } from './box.ts';
import type { Goal } from './goal.ts';
import type { Point, Question, Score } from './search.ts';

/** A forward difference over this share of a range balances float32 rounding against curvature. */
const DIFFERENCE_STEP = 1e-3;
/** The residuals are float64, so following a derivative this far is as good as differentiating them. */
const NUDGE = 1e-6;

export interface ObjectiveOptions {
  /** Use the model's Jacobian graph, not finite differences. */
  exact: boolean;
  /** Adds (weight x distance)^2 to the cost. */
  anchor?: { point: Point; weight: number };
}

export class Objective {
  readonly goal: Goal;
  /** Images computed so far; a derivative counts as one. */
  evaluations = 0;
  readonly #box: Box;
  readonly #probe: Probe;
  readonly #options: ObjectiveOptions;
  readonly #residuals: Float64Array;
  /** Least squares asks for the slope at the point that it has just tried. */
  #lastImages = new Map<Point, Float32Array>();
  /** Added to every prediction: what the instrument showed and the model did not. */
  #correction?: Float32Array;

  constructor(field: Field, box: Box, goal: Goal, options: ObjectiveOptions) {
    this.goal = goal;
    this.#box = box;
    this.#probe = field.at(goal.coords, { reuse: true });
    this.#options = options;
    this.#residuals = new Float64Array(goal.length);
  }

  /** Makes the model agree with `values`, which were measured at the goal's points with the settings `row`. */
  async correct(row: number[], values: Float32Array): Promise<void> {
    const predicted = await this.#probe.values(Float32Array.from(row));
    this.#correction = values.map((value, i) => (Number.isFinite(value) ? value - predicted[i] : 0));
  }

  async answer({ points, withSlopes }: Question): Promise<Score[]> {
    const scores = await this.misfits({ points, withSlopes });
    const { anchor } = this.#options;
    if (!anchor) return scores;
    const stiffness = anchor.weight ** 2;
    for (const [k, score] of scores.entries()) {
      for (const [i, u] of points[k].entries()) {
        score.cost += stiffness * (u - anchor.point[i]) ** 2;
        if (!score.slope) continue;
        score.slope.gradient[i] += stiffness * (u - anchor.point[i]);
        score.slope.curvature[i][i] += stiffness;
      }
    }
    return scores;
  }

  /** `answer` without the anchor: the distance from the goal alone. */
  async misfits({ points, withSlopes }: Question): Promise<Score[]> {
    const rows = points.map((point) => this.#box.row(point));
    const known = withSlopes ? points.map((point) => this.#lastImages.get(point)) : [undefined];
    const images = known.every((image) => image !== undefined) ? known : await this.#predict(rows);
    this.#lastImages = new Map(points.map((point, k) => [point, images[k]]));
    if (!withSlopes) return images.map((image) => ({ cost: this.#cost(image) }));
    const derivatives = await (this.#options.exact ? this.#exactDerivatives(rows) : this.#differences(rows, images));
    const n = this.#box.axes.length;
    return images.map((image, k) => this.#linearise(image, derivatives.slice(k * n, (k + 1) * n)));
  }

  /** The gain and background that fit best at a point. */
  async levels(point: Point): Promise<{ gain: number; background: number }> {
    if (!this.goal.hasFreeLevels) return { gain: 1, background: 0 };
    const [image] = await this.#predict([this.#box.row(point)]);
    return this.goal.compare(image, this.#residuals);
  }

  #cost(image: Float32Array): number {
    this.goal.compare(image, this.#residuals);
    const cost = dotAt(this.#residuals, 0, this.#residuals, 0, this.goal.length);
    return Number.isNaN(cost) ? Number.POSITIVE_INFINITY : cost;
  }

  #linearise(image: Float32Array, derivatives: Float32Array[]): Score {
    const cost = this.#cost(image);
    const residuals = this.#residuals;
    const { length } = residuals;
    const nudged = new Float64Array(image.length);
    const columns = derivatives.map((derivative) => {
      for (let i = 0; i < nudged.length; i++) nudged[i] = image[i] + NUDGE * derivative[i];
      const column = new Float64Array(length);
      this.goal.compare(nudged, column);
      for (let i = 0; i < length; i++) column[i] = (column[i] - residuals[i]) / NUDGE;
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

  async #predict(rows: number[][]): Promise<Float32Array[]> {
    const images = this.#split(await this.#probe.values(Float32Array.from(rows.flat())), rows.length);
    const correction = this.#correction;
    if (correction) for (const image of images) for (let i = 0; i < image.length; i++) image[i] += correction[i];
    return images;
  }

  /** For each row, the derivative of its image along each axis of the box. */
  async #exactDerivatives(rows: number[][]): Promise<Float32Array[]> {
    const { axes } = this.#box;
    const params = rows.flatMap((row) => axes.flatMap(() => row));
    const tangents = rows.flatMap((row) =>
      axes.flatMap(({ index, low, high }) => row.map((_, i) => (i === index ? high - low : 0))),
    );
    const all = await this.#probe.derivatives(Float32Array.from(params), Float32Array.from(tangents));
    return this.#split(all, rows.length * axes.length);
  }

  async #differences(rows: number[][], images: Float32Array[]): Promise<Float32Array[]> {
    const steps = rows.flatMap((row, k) =>
      this.#box.axes.map(({ index, low, high }) => {
        // The step must survive rounding to float32, and is measured after it. At the upper bound it goes down.
        const from = Math.fround(row[index]);
        const size = Math.max(DIFFERENCE_STEP * (high - low), 2 ** -22 * Math.abs(from));
        const to = Math.fround(from + size <= high ? from + size : from - size);
        return { row: row.with(index, to), base: images[k], share: (to - from) / (high - low) };
      }),
    );
    const stepped = await this.#predict(steps.map(({ row }) => row));
    for (const [k, { base, share }] of steps.entries()) {
      const image = stepped[k];
      for (let i = 0; i < image.length; i++) image[i] = (image[i] - base[i]) / share;
    }
    return stepped;
  }

  #split(all: Float32Array, count: number): Float32Array[] {
    this.evaluations += count;
    const length = all.length / count;
    return Array.from({ length: count }, (_, k) => all.subarray(k * length, (k + 1) * length));
  }
}

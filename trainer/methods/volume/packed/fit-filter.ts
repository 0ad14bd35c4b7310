/** Trains a volume's filter, and rounds it to what is worth storing. */
import * as tf from '@tensorflow/tfjs-core';
import { CholeskyDecomposition, inverse, Matrix } from 'ml-matrix';
import { FILTER_INPUTS, runFilter } from '../../../../numerics/packing/filter.ts';
import { dotRows, transposed } from '../../../../numerics/packing/lines.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { zeros } from '../../../../runtime/model/packed/block.ts';
import { encodeFilter, filterOf, type StoredFilter } from '../../../../runtime/model/packed/payload.ts';
import { arrayOf, meanSquare } from '../../../core/layers.ts';
import type { Problem } from '../../../core/problem.ts';
import { batching } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import type { Trial } from './packer.ts';
import { bytesWorth } from './search.ts';

export const EXAMPLES = 2 ** 18;
/** So many examples give the inputs' covariance, and judge a rounding. */
const CHECKED = 2 ** 15;
const COLUMNS = FILTER_INPUTS + 1;
const HIDDEN_STEPS = [4, 8, 16, 32, 64].map((parts) => 1 / parts);
const OUTPUT_STEP = 1 / 128;
/** Rows of inputs longer than this count as this long, or a few edges would decide the whitening. */
const LONGEST_ROW = 20;
const RIDGE = 1e-3;

export interface Rounded {
  stored: StoredFilter;
  bytes: number;
  /** The bytes that it is worth, by the error that it takes away. */
  gain: number;
}

export class FilterFit {
  readonly #trial: Trial;
  readonly #inputs: Float32Array;
  readonly #errors: Float32Array;
  /** The lower triangle L of the inputs' covariance L L', and the matrix that whitens them. */
  readonly #root: Matrix;
  readonly #whitening: Matrix;

  /** @param trial one that has drawn examples */
  constructor(trial: Trial) {
    const parts = trial.results.map(({ examples }) => examples).filter(({ length }) => length > 0);
    const count = (parts.length * parts[0].length) / COLUMNS;
    this.#trial = trial;
    this.#inputs = new Float32Array(count * FILTER_INPUTS);
    this.#errors = new Float32Array(count);
    // The blocks take turns, so that any run of examples is a fair batch.
    for (let i = 0; i < count; i++) {
      const first = Math.floor(i / parts.length) * COLUMNS;
      this.#inputs.set(parts[i % parts.length].subarray(first, first + FILTER_INPUTS), i * FILTER_INPUTS);
      this.#errors[i] = parts[i % parts.length][first + FILTER_INPUTS];
    }
    this.#root = new CholeskyDecomposition(this.#covariance()).lowerTriangularMatrix;
    this.#whitening = inverse(this.#root).transpose();
  }

  firstWeights(width: number, seed: number): Arrays {
    const random = new Random(seed, 'filter');
    return {
      hidden: arrayOf([FILTER_INPUTS, width], () => (0.5 * random.normal()) / Math.sqrt(FILTER_INPUTS)),
      output: arrayOf([width, 1], () => 0.02 * random.normal()),
    };
  }

  problem({ batchSize, adaptLr }: Plan, weights: Arrays): Problem {
    const count = this.#errors.length;
    const { rows, parts } = batching(count, Math.min(batchSize, count / 2));
    const whitening = Float32Array.from(this.#whitening.to1DArray());
    return {
      weights,
      fallback: weights,
      frozen: { whitening: { data: whitening, shape: [FILTER_INPUTS, FILTER_INPUTS] } },
      batch: (random) => {
        const first = random.integer(count - rows);
        const inputs = this.#inputs.subarray(first * FILTER_INPUTS, (first + rows) * FILTER_INPUTS);
        const errors = this.#errors.subarray(first, first + rows);
        return { inputs: { data: inputs, shape: [rows, FILTER_INPUTS] }, errors: { data: errors, shape: [rows, 1] } };
      },
      loss: (tensors, { inputs, errors }) => {
        const sums = tf.matMul(inputs, tf.matMul(tensors.whitening, tensors.hidden)); // [rows, H]
        return meanSquare(tf.matMul(tf.div(sums, tf.add(tf.abs(sums), 1)), tensors.output), errors);
      },
      split: { axes: { inputs: 0, errors: 0 }, parts },
      optimiser: { learningRate: adaptLr, beta2: 0.99 },
    };
  }

  /** Of several precisions, the one that repays its bytes best. */
  round(weights: Arrays): Rounded {
    const inputs = Float64Array.from(this.#inputs.subarray(0, CHECKED * FILTER_INPUTS));
    const errors = this.#errors.subarray(0, CHECKED);
    const before = errors.reduce((sum, error) => sum + error * error, 0);
    const worth = bytesWorth(this.#trial.squares, this.#trial.coding.step);
    const candidates = HIDDEN_STEPS.map((step) => {
      const stored = this.#roundTo(weights, step);
      const changes = runFilter(filterOf(stored), inputs, new Float64Array(errors.length));
      const after = errors.reduce((sum, error, i) => sum + (error - changes[i]) ** 2, 0);
      return { stored, bytes: encodeFilter(stored).length, gain: worth * Math.log(before / after) || 0 };
    });
    return candidates.reduce((a, b) => (b.gain - b.bytes > a.gain - a.bytes ? b : a));
  }

  /** The whitening is folded in. Each weight then makes up for the rounding of the later ones (Babai, 1986). */
  #roundTo({ hidden, output }: Arrays, step: number): StoredFilter {
    const width = output.data.length;
    const exact = this.#whitening.mmul(Matrix.from1DArray(FILTER_INPUTS, width, hidden.data));
    const levels = zeros([COLUMNS, width, 1]);
    for (let unit = 0; unit < width; unit++) {
      const own = levels.data.subarray(unit * COLUMNS);
      for (let i = FILTER_INPUTS - 1; i >= 0; i--) {
        let missed = 0;
        for (let j = i + 1; j < FILTER_INPUTS; j++)
          missed += this.#root.get(j, i) * (exact.get(j, unit) - own[j] * step);
        own[i] = Math.round((exact.get(i, unit) + missed / this.#root.get(i, i)) / step) || 0;
      }
      own[FILTER_INPUTS] = Math.round(output.data[unit] / OUTPUT_STEP) || 0;
    }
    return { levels, steps: [step, OUTPUT_STEP] };
  }

  #covariance(): Matrix {
    const rows = Float64Array.from(this.#inputs.subarray(0, CHECKED * FILTER_INPUTS));
    const count = rows.length / FILTER_INPUTS;
    for (let first = 0; first < rows.length; first += FILTER_INPUTS) {
      const row = rows.subarray(first, first + FILTER_INPUTS);
      const scale = Math.min(1, LONGEST_ROW / Math.sqrt(row.reduce((sum, value) => sum + value * value, 0)));
      for (let i = 0; i < FILTER_INPUTS; i++) row[i] *= scale;
    }
    const columns = transposed(rows, FILTER_INPUTS);
    const sums = dotRows(columns, columns, count, new Float64Array(FILTER_INPUTS ** 2));
    return Matrix.from1DArray(FILTER_INPUTS, FILTER_INPUTS, sums).div(count).add(Matrix.eye(FILTER_INPUTS).mul(RIDGE));
  }
}

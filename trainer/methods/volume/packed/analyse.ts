/** From a block's values to its levels. A basis is that of the block's principal components along an axis. */
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { type Box, dotRows, forEachPanel, multiplyAxis, transposed } from '../../../../numerics/packing/lines.ts';
import { toWavelets } from '../../../../numerics/packing/wavelet.ts';
import { ALONG_ROWS, type BlockLevels, basisOf } from '../../../../runtime/model/packed/block.ts';

/** A coefficient is rounded up only beyond this part of a step, since smaller levels cost fewer bits. */
const ROUND_UP_FROM = 0.6;
/** A component with less than this norm, in steps, does not repay its vector. */
const WEAKEST = 4;
/** A coarsened vector keeps at least this norm in levels, so that it still points the right way. */
const LEAST_NORM = 40;
/** For `basisLevels`: with a basis on every axis, and with one on a single axis. */
const COARSENESS = { tucker: 1.4, oneAxis: 4 };

/** The principal components along one axis, strongest first. */
export interface Components {
  /** [length, length] */
  vectors: Float64Array;
  norms: number[];
}

export function componentsOf(box: Box, axis: number): Components {
  const length = box.size[axis];
  const gram = new Float64Array(length * length);
  const part = new Float64Array(length * length);
  forEachPanel(box, box.size, axis, (panel, count) => {
    const rows = transposed(panel, length); // [length, count]
    dotRows(rows, rows, count, part);
    for (let i = 0; i < gram.length; i++) gram[i] += part[i];
    return undefined;
  });
  const eigen = new EigenvalueDecomposition(Matrix.from1DArray(length, length, gram), { assumeSymmetric: true });
  return {
    vectors: Float64Array.from(eigen.eigenvectorMatrix.transpose().to2DArray().reverse().flat()),
    norms: eigen.realEigenvalues.map((energy) => Math.sqrt(Math.max(0, energy))).reverse(),
  };
}

function quantise(data: Float64Array, step: number): void {
  for (let i = 0; i < data.length; i++) {
    const size = Math.floor(Math.abs(data[i]) / step + 1 - ROUND_UP_FROM);
    data[i] = data[i] < 0 ? 0 - size : size;
  }
}

/**
 * Each vector is as precise as its component is strong (Ballester-Ripoll, Lindstrom and Pajarola, 2019). Where most
 * components are kept, the others take up what one misses, and all may be `coarseness` times coarser.
 */
function basisLevels({ vectors, norms }: Components, step: number, coarseness: number): Box {
  const { length } = norms;
  const strengths = norms.map((norm) => norm / step).filter((strength, i) => i === 0 || strength > WEAKEST);
  const scales = strengths.map((strength) => Math.min(strength, Math.max(strength / coarseness, LEAST_NORM)));
  const data = vectors.slice(0, scales.length * length).map((value, i) => value * scales[Math.floor(i / length)]);
  const box = { data, size: [length, scales.length, 1] };
  toWavelets(box, box.size, ALONG_ROWS);
  quantise(data, 1);
  return box;
}

/** Turns `box` into the coefficients, in place. Axes without `components` get wavelets. */
export function analyse(box: Box, components: (Components | undefined)[], step: number): BlockLevels {
  const coarseness = components.every(Boolean) ? COARSENESS.tucker : COARSENESS.oneAxis;
  const bases = components.map((along) => along && basisLevels(along, step, coarseness));
  let extent = box.size;
  for (const [axis, levels] of bases.entries()) if (levels) extent = multiplyAxis(box, extent, axis, basisOf(levels));
  const isSplit = bases.map((levels) => !levels);
  toWavelets(box, extent, isSplit);
  quantise(box.data, step);
  return { bases, coefficients: box };
}

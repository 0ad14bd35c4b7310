// MRC2014 stacks and their older kin: a header of 1,024 bytes, an extended header, then the sections.

import { InputError } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { geometryFromSteps, shortest } from './geometry.ts';
import type { Geometry } from './image.ts';
import type { SampleType } from './samples.ts';
import { type ByteSource, damaged, viewOf } from './source.ts';
import { storedArray } from './stored.ts';

const modes: Record<number, SampleType | undefined> = {
  0: 'int8',
  1: 'int16',
  2: 'float32',
  6: 'uint16',
  12: 'float16',
};
const otherModes: Record<number, string | undefined> = { 3: 'complex', 4: 'complex', 16: 'RGB', 101: '4-bit' };
const imodStamp = 1146047817;

/** From the unit cell. Writers that know no size leave it empty, or make a voxel 1. */
function geometryOf(
  word: (offset: number) => number,
  real: (offset: number) => number,
  order: number[],
): Geometry | undefined {
  const sizes = [0, 1, 2].map((axis) => shortest(real(40 + 4 * axis) / word(28 + 4 * axis)));
  if (!(sizes[0] > 0 && sizes[1] > 0)) return undefined;
  const [alpha, beta, gamma] = [52, 56, 60].map((at) => (real(at) % 90 ? Math.cos((real(at) * Math.PI) / 180) : 0));
  const sine = Math.sqrt(1 - gamma ** 2);
  const lean = (alpha - beta * gamma) / sine;
  const cell = [
    [1, 0, 0],
    [gamma, sine, 0],
    [beta, lean, Math.sqrt(1 - beta ** 2 - lean ** 2)],
  ];
  const steps = cell.map((edge, axis) => edge.map((part) => part * (sizes[axis] || 1)));
  const stated = [196, 200, 204].map((at) => shortest(real(at)));
  const starts = [0, 1, 2].map((axis) => word(16 + 4 * order.indexOf(axis)));
  const origin = stated.some(Boolean)
    ? stated
    : starts.map((_, i) => starts.reduce((at, start, axis) => at + start * steps[axis][i], 0));
  const isUnset = sizes.every((size) => size === 1);
  return isUnset && !origin.some(Boolean)
    ? undefined
    : geometryFromSteps(steps, { origin, unit: isUnset ? '' : 'angstrom' });
}

/** The first stored row is the top one, as Python's mrcfile gives them. */
export function openMrc(source: ByteSource): LazyArray {
  const { name } = source;
  const header = viewOf(source.read(0, 1024));
  // Many writers leave the machine stamp empty or wrong, so go by which byte order gives a sane mode and width.
  const littleEndian = header.getUint32(12, true) < 256 && header.getUint32(0, true) < 2 ** 16;
  const word = (offset: number): number => header.getInt32(offset, littleEndian);
  const [width, height, count, mode, extendedBytes] = [0, 4, 8, 12, 92].map(word);
  let type = modes[mode];
  if (otherModes[mode]) {
    throw new InputError(`${name} is an MRC file of ${otherModes[mode]} values (mode ${mode}). Save it as mode 2.`);
  }
  if (!type || Math.min(width, height, count, extendedBytes) < 0) throw damaged(name, 'its MRC header is not valid');
  if (mode === 0) {
    // The standard's bytes are signed. IMOD flags which it wrote; older writers show it only in the maximum.
    const isUnsigned = word(152) === imodStamp ? (word(156) & 1) === 0 : header.getFloat32(80, littleEndian) > 127;
    if (isUnsigned) type = 'uint8';
  }
  const real = (offset: number): number => header.getFloat32(offset, littleEndian);
  // Which of x, y and z the columns, rows and sections run along.
  const stated = [64, 68, 72].map((offset) => word(offset) - 1);
  const order = String(stated.toSorted()) === '0,1,2' ? stated : [0, 1, 2];
  // Space groups from 401 mark a stack of volumes, each of as many sections as the cell has samples.
  const isStack = word(88) > 400 && word(88) <= 630 && word(36) > 0 && count % word(36) === 0;
  const shape = [...(isStack ? [count / word(36), word(36)] : [count]), height, width];
  const axes = order
    .map((axis) => 'xyz'[axis])
    .reverse()
    .join('');
  return {
    ...storedArray(source, 1024 + extendedBytes, shape, type, littleEndian),
    axes: isStack ? `t${axes}` : axes,
    geometry: geometryOf(word, real, order),
  };
}

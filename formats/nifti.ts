/** NIfTI-1 and NIfTI-2, as nifti1.h and nifti2.h specify them: one file, or a .hdr beside its .img. */
import { product } from './array.ts';
import { InputError } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { geometryFromSpacing, geometryFromSteps, shortest } from './geometry.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, damaged, fileNameOf, openDataFile, viewOf } from './source.ts';
import { storedArray } from './stored.ts';

/** Where each field starts, and its type, in versions 1 and 2. */
const fields = {
  dim: [40, 'int16', 16, 'int64'],
  datatype: [70, 'int16', 12, 'int16'],
  pixdim: [76, 'float32', 104, 'float64'],
  offset: [108, 'float32', 168, 'int64'],
  scale: [112, 'float32', 176, 'float64'],
  units: [123, 'uint8', 500, 'int32'],
  forms: [252, 'int16', 344, 'int32'],
  quaternion: [256, 'float32', 352, 'float64'],
  affine: [280, 'float32', 400, 'float64'],
  magic: [344, 'uint8', 4, 'uint8'],
} as const;

/** By code: the type, and the channels of a colour. */
const types: Record<number, [SampleType, number?] | undefined> = {
  2: ['uint8'],
  4: ['int16'],
  8: ['int32'],
  16: ['float32'],
  64: ['float64'],
  128: ['uint8', 3],
  256: ['int8'],
  512: ['uint16'],
  768: ['uint32'],
  1024: ['int64'],
  1280: ['uint64'],
  2304: ['uint8', 4],
};

/** The columns of the rotation whose unit quaternion ends in b, c and d. */
function rotation([b, c, d]: number[]): number[][] {
  const rest = 1 - b * b - c * c - d * d;
  // Below this, it is only the rounding of a half turn.
  const a = rest < 1e-7 ? 0 : Math.sqrt(rest);
  return [
    [a * a + b * b - c * c - d * d, 2 * (b * c + a * d), 2 * (b * d - a * c)],
    [2 * (b * c - a * d), a * a + c * c - b * b - d * d, 2 * (c * d + a * b)],
    [2 * (b * d + a * c), 2 * (c * d - a * b), a * a + d * d - b * b - c * c],
  ];
}

export function openNifti(source: ByteSource): LazyArray {
  const { name } = source;
  const start = viewOf(source.read(0, 4));
  const littleEndian = [348, 540].includes(start.getInt32(0, true));
  // The header starts with its own length.
  const isVersion2 = start.getInt32(0, littleEndian) === 540;
  const field = (key: keyof typeof fields, count = 1): number[] => {
    const [offset, type] = fields[key].slice(isVersion2 ? 2 : 0) as [number, SampleType];
    return Array.from(decodeSamples(source.read(offset, count * bytesPerSample(type)), type, littleEndian));
  };
  const [rank, ...lengths] = field('dim', 8);
  const [x, y = 1, z = 1, t = 1, ...others] = lengths.slice(0, rank);
  if (rank < 1 || rank > 7) throw damaged(name, `it has ${rank} axes`);
  const [type, colours = 1] = types[field('datatype')[0]] ?? [];
  const components = product(others);
  if (!type || (colours > 1 && components > 1)) {
    throw new InputError(
      `${name} has the NIfTI data type ${field('datatype')[0]}, which is not read. Save real numbers.`,
    );
  }
  const isPair = field('magic', 2)[1] === 'i'.charCodeAt(0);
  const values = isPair ? openDataFile(source, fileNameOf(name).replace(/hdr$/i, 'img')) : source;
  const offset = field('offset')[0] || (isPair ? 0 : isVersion2 ? 544 : 352);
  const [shape, axes] = colours > 1 ? [[t, z, y, x, colours], 'tzyxc'] : [[components, t, z, y, x], 'ctzyx'];

  const reals = (key: keyof typeof fields, count: number): number[] =>
    field(key, count).map(isVersion2 ? Number : shortest);
  const [handedness, ...sizes] = reals('pixdim', 4);
  const unit = ['', 'm', 'mm', 'um'][field('units')[0] & 7];
  const [hasQuaternion, hasAffine] = field('forms', 2);
  const [affine, quaternion] = [reals('affine', 12), field('quaternion', 6)];
  const column = (i: number): number[] => [affine[i], affine[4 + i], affine[8 + i]];
  const turned = rotation(quaternion).map((axis, i) =>
    axis.map((part) => part * (sizes[i] || 1) * (i === 2 && handedness < 0 ? -1 : 1)),
  );
  const [steps, origin] = hasAffine > 0 ? [[0, 1, 2].map(column), column(3)] : [turned, quaternion.slice(3)];
  const geometry =
    hasAffine > 0 || hasQuaternion > 0
      ? geometryFromSteps(steps, { origin, unit, space: 'right-anterior-superior' })
      : geometryFromSpacing(sizes, { unit });
  const [gain, shift] = field('scale', 2);
  const meaning = gain && colours === 1 ? { calibration: { gain, offset: shift || 0 } } : {};
  return { ...storedArray(values, offset, shape, type, littleEndian), axes, geometry, meaning };
}

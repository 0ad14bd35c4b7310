// MRC2014 stacks and their older kin: a header of 1,024 bytes, an extended header, then the sections.
import { arrayFrames } from './arrange.ts';
import type { NumericArray } from './array.ts';
import { InputError } from './errors.ts';
import type { Frames } from './frames.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, checkRange, damaged, viewOf } from './source.ts';

const modes: Record<number, SampleType | undefined> = {
  0: 'int8',
  1: 'int16',
  2: 'float32',
  6: 'uint16',
  12: 'float16',
};
const otherModes: Record<number, string | undefined> = { 3: 'complex', 4: 'complex', 16: 'RGB', 101: '4-bit' };
const imodStamp = 1146047817;

/** Sections in the order stored, each with its first stored row on top, as Python's mrcfile gives them. */
export function openMrc(source: ByteSource): Frames {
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
  const [offset, size, stored] = [1024 + extendedBytes, bytesPerSample(type), type];
  checkRange(source, offset, count * height * width * size);
  const read = (start: number, length: number): NumericArray =>
    decodeSamples(source.read(offset + start * size, length * size), stored, littleEndian);
  return arrayFrames({ shape: [count, height, width], type, read }, name);
}

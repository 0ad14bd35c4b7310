/** ITK's MetaImage: lines of `Key = value`, and then the values (.mha) or the name of their file (.mhd). */
import { product } from './array.ts';
import { inflate } from './deflate.ts';
import { InputError, quote } from './errors.ts';
import { type LazyArray, readOnce } from './frames.ts';
import { geometryFromSteps } from './geometry.ts';
import { checkUnpacked, limits } from './limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, damaged, headOf, latin1, openDataFile } from './source.ts';
import { parseSamples, storedArray } from './stored.ts';

const types = new Map<string, SampleType>([
  ['CHAR', 'int8'],
  ['UCHAR', 'uint8'],
  ['SHORT', 'int16'],
  ['USHORT', 'uint16'],
  ['INT', 'int32'],
  ['UINT', 'uint32'],
  ['LONG', 'int32'],
  ['ULONG', 'uint32'],
  ['LONG_LONG', 'int64'],
  ['ULONG_LONG', 'uint64'],
  ['FLOAT', 'float32'],
  ['DOUBLE', 'float64'],
]);

export function openMetaImage(source: ByteSource): LazyArray {
  const { name } = source;
  const head = headOf(source, limits.textHeaderBytes);
  const last = /^ElementDataFile *=.*(\r?\n)?/m.exec(latin1(head));
  if (!last) throw damaged(name, 'its header has no ElementDataFile');
  const length = last.index + last[0].length;
  const lines = new TextDecoder().decode(head.subarray(0, length)).matchAll(/^(\w+) *=(.*)/gm);
  const fields = new Map(Array.from(lines, ([, key, value]) => [key, value.trim()]));
  const text = (...keys: string[]): string => keys.map((key) => fields.get(key)).find(Boolean) ?? '';
  const numbers = (...keys: string[]): number[] =>
    text(...keys)
      .match(/\S+/g)
      ?.map(Number) ?? [];
  const isSet = (...keys: string[]): boolean => /^[t1]/i.test(text(...keys));

  const size = numbers('DimSize');
  const rank = size.length;
  const [channels = 1] = numbers('ElementNumberOfChannels');
  const shape = [...size.toReversed(), channels];
  const isWhole = shape.every((side) => Number.isInteger(side) && side > 0);
  if (rank < 2 || rank > 4 || rank !== numbers('NDims')[0] || !isWhole) {
    throw new InputError(
      `${name} has the DimSize ${quote(text('DimSize'))}: give 2 to 4 whole numbers, as many as NDims.`,
    );
  }
  const type = types.get(text('ElementType').replace(/^MET_|_ARRAY$/g, ''));
  if (!type)
    throw new InputError(`${name} has the ElementType ${quote(text('ElementType'))}: save it as integers or floats.`);
  const file = text('ElementDataFile');
  if (/^list\b|%\d*d.*\s/i.test(file))
    throw new InputError(`${name} has a list of data files: save it as one .mha file.`);

  const spatial = [...size.keys()].slice(0, 3);
  const spacing = numbers('ElementSpacing', 'ElementSize');
  const matrix = numbers('TransformMatrix', 'Rotation', 'Orientation');
  const steps = spatial.map((axis) =>
    spatial.map((i) => (matrix[axis * rank + i] ?? Number(axis === i)) * (spacing[axis] ?? 1)),
  );
  const origin = spatial.map((axis) => numbers('Offset', 'Position', 'Origin')[axis] ?? 0);
  const geometry = geometryFromSteps(steps, { origin, space: rank > 2 ? 'left-posterior-superior' : undefined });
  const [[gain = 1], [offset = 0]] = ['Slope', 'Offset'].map((part) => numbers(`ElementToIntensityFunction${part}`));
  const described = {
    shape,
    type,
    axes: 'tzyxc'.slice(-rank - 1),
    geometry,
    meaning: { calibration: { gain, offset } },
  };

  const values = /^local$/i.test(file) ? source : openDataFile(source, file);
  const littleEndian = !isSet('BinaryDataByteOrderMSB', 'ElementByteOrderMSB');
  const needed = product(shape) * bytesPerSample(type);
  const [skip = 0] = numbers('HeaderSize');
  const start = skip < 0 ? values.size - needed : skip || (values === source ? length : 0);
  const isText = fields.has('BinaryData') && !isSet('BinaryData');
  if (!isText && !isSet('CompressedData'))
    return { ...storedArray(values, start, shape, type, littleEndian), ...described };
  checkUnpacked(name, needed);
  const read = readOnce(() => {
    const bytes = values.read(start, values.size - start);
    return isText
      ? parseSamples(bytes, product(shape), type, name)
      : decodeSamples(inflate(bytes, needed, name, 'zlib'), type, littleEndian);
  });
  return { ...described, read };
}

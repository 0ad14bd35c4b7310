// The chain of directories in a TIFF or BigTIFF file: one per page, each a set of numbered tags.
import { checkLimit } from '../limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from '../samples.ts';
import { type ByteSource, damaged, latin1, viewOf } from '../source.ts';

export const tags = {
  subfileType: 254,
  width: 256,
  height: 257,
  bitsPerSample: 258,
  compression: 259,
  photometric: 262,
  fillOrder: 266,
  description: 270,
  stripOffsets: 273,
  orientation: 274,
  samplesPerPixel: 277,
  rowsPerStrip: 278,
  stripByteCounts: 279,
  xResolution: 282,
  yResolution: 283,
  planarConfiguration: 284,
  resolutionUnit: 296,
  predictor: 317,
  colourMap: 320,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileByteCounts: 325,
  extraSamples: 338,
  sampleFormat: 339,
  jpegTables: 347,
  imageDepth: 32997,
  pixelScale: 33550,
  tiePoints: 33922,
  transformation: 34264,
  geoKeys: 34735,
  geoDoubles: 34736,
  geoText: 34737,
  gdalMetadata: 42112,
  noData: 42113,
  dngVersion: 50706,
  rationalPolynomials: 50844,
} as const;

export type Tag = keyof typeof tags;

export interface Directory {
  littleEndian: boolean;
  /** A tag's values, read on demand; empty if it is absent. */
  values(tag: Tag): ArrayLike<number> & Iterable<number>;
  text(tag: Tag): string;
}

/** The field types that hold whole numbers or text. */
const fieldTypes: Record<number, SampleType | undefined> = {
  1: 'uint8',
  2: 'uint8',
  3: 'uint16',
  4: 'uint32',
  7: 'uint8',
  8: 'uint16',
  9: 'uint32',
  16: 'uint64',
};
export const RATIONAL = 5;
export const DOUBLE = 12;
const realTags: Tag[] = ['pixelScale', 'tiePoints', 'transformation', 'geoDoubles', 'rationalPolynomials'];
/** Their values are a numerator and then a denominator. */
export const rationalTags: Tag[] = ['xResolution', 'yResolution'];

export function readDirectories(source: ByteSource): Directory[] {
  const head = source.read(0, 8);
  const littleEndian = head[0] === 0x49;
  const version = viewOf(head).getUint16(2, littleEndian);
  if (version !== 42 && version !== 43) throw damaged(source.name, 'it lacks the TIFF signature');
  const [countBytes, pointerBytes] = version === 43 ? [8, 8] : [2, 4];
  const entryBytes = 4 + 2 * pointerBytes;
  const integer = (view: DataView, at: number, size: number): number => {
    if (size === 8) return Number(view.getBigUint64(at, littleEndian));
    return size === 4 ? view.getUint32(at, littleEndian) : view.getUint16(at, littleEndian);
  };
  const integerAt = (offset: number, size: number): number => integer(viewOf(source.read(offset, size)), 0, size);

  function directoryOf(entries: Uint8Array): Directory {
    const values = (tag: Tag): ArrayLike<number> & Iterable<number> => {
      const view = viewOf(entries);
      for (let at = 0; at < entries.length; at += entryBytes) {
        if (integer(view, at, 2) !== tags[tag]) continue;
        const code = integer(view, at + 2, 2);
        const isRational = rationalTags.includes(tag);
        if (isRational && code !== RATIONAL) return [];
        const type = isRational ? 'uint32' : code === DOUBLE && realTags.includes(tag) ? 'float64' : fieldTypes[code];
        if (!type) throw damaged(source.name, `its ${tag} tag does not hold whole numbers`);
        const size = integer(view, at + 4, pointerBytes) * bytesPerSample(type) * (isRational ? 2 : 1);
        checkLimit(source.name, size, 'headerBytes', `bytes in its ${tag} tag`, 'Save it again.');
        const field = at + 4 + pointerBytes;
        const bytes =
          size <= pointerBytes
            ? entries.subarray(field, field + size)
            : source.read(integer(view, field, pointerBytes), size);
        return decodeSamples(bytes, type, littleEndian);
      }
      return [];
    };
    return { littleEndian, values, text: (tag: Tag): string => latin1(Uint8Array.from(values(tag))) };
  }

  const directories: Directory[] = [];
  const seen = new Set<number>();
  let bytesRead = 0;
  for (let offset = integerAt(pointerBytes, pointerBytes); offset !== 0; ) {
    if (seen.has(offset)) throw damaged(source.name, 'its pages form a loop');
    seen.add(offset);
    checkLimit(source.name, seen.size, 'pages', 'or more pages', 'Split it.');
    const size = integerAt(offset, countBytes) * entryBytes;
    checkLimit(source.name, size, 'headerBytes', 'bytes of tags on one page', 'Save it again.');
    directories.push(directoryOf(source.read(offset + countBytes, size)));
    bytesRead += size;
    if (bytesRead > source.size) throw damaged(source.name, 'its pages overlap');
    offset = integerAt(offset + countBytes + size, pointerBytes);
  }
  return directories;
}

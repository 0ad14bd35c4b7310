/** What a file is, in words, for telling someone who gave the wrong one. */
import { type Format, sniff } from './sniff.ts';
import { latin1 } from './source.ts';

const NAMES: Record<Format, string> = {
  npy: 'a NumPy array',
  nrrd: 'an NRRD volume',
  zip: 'a zip archive, such as .npz or .xlsx',
  png: 'a PNG image',
  tiff: 'a TIFF image',
  hdf5: 'an HDF5 file',
  mat: 'a MATLAB file',
  jpeg: 'a JPEG image',
  webp: 'a WebP image',
  gif: 'a GIF image',
  xls: 'an Office document',
  gzip: 'compressed with gzip',
  pdf: 'a PDF document',
  parquet: 'a Parquet table',
  mrc: 'an MRC file',
};

const TEXTS: [RegExp, string][] = [
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, which `git lfs pull` replaces with the real file'],
  [/^\s*<(!doctype html|html)/i, 'a web page'],
  [/^\s*[[{]/, 'text, such as JSON'],
  [/^.*[,;\t].*[\r\n]+.*[,;\t]/, 'a table, such as CSV'],
];

/** Completes "it is ...", if the first bytes tell. */
export function describeFile(bytes: Uint8Array): string | undefined {
  const format = sniff(bytes);
  if (format) return NAMES[format];
  const head = bytes.subarray(0, 4096);
  const text = latin1(head);
  if (/^(RIFF|RF64).{4}WAVE/s.test(text)) return 'a WAV sound';
  if (head.some((byte) => byte < 9)) return undefined;
  return TEXTS.find(([pattern]) => pattern.test(text))?.[1] ?? (head.includes(10) ? 'text' : undefined);
}

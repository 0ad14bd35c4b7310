import { latin1 } from './source.ts';

// `.` stands for any byte.
const signatures = {
  npy: ['\x93NUMPY'],
  zip: ['PK\x03\x04', 'PK\x05\x06'],
  png: ['\x89PNG'],
  tiff: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'],
  hdf5: ['\x89HDF'],
  jpeg: ['\xff\xd8\xff'],
  webp: ['RIFF....WEBP'],
  gif: ['GIF87a', 'GIF89a'],
  xls: ['\xd0\xcf\x11\xe0'],
  gzip: ['\x1f\x8b'],
  pdf: ['%PDF-'],
  parquet: ['PAR1\x15'],
  mrc: [`${'.'.repeat(208)}MAP `, `${'.'.repeat(208)}MAP\0`],
};

export type Format = keyof typeof signatures;

/** The number of leading bytes that `sniff` looks at. */
export const sniffBytes = 212;

/** A file's format by its content, since extensions lie. */
export function sniff(bytes: Uint8Array): Format | undefined {
  const head = latin1(bytes.subarray(0, sniffBytes));
  const matches = (signature: string): boolean => [...signature].every((char, i) => char === '.' || char === head[i]);
  return (Object.keys(signatures) as Format[]).find((format) => signatures[format].some(matches));
}

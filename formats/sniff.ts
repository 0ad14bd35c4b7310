import { InputError } from './errors.ts';
import { type ByteSource, headOf, latin1 } from './source.ts';

// `.` stands for any byte.
const signatures = {
  npy: ['\x93NUMPY'],
  nrrd: ['NRRD00', '\xef\xbb\xbfNRRD00'],
  zip: ['PK\x03\x04', 'PK\x05\x06'],
  png: ['\x89PNG'],
  tiff: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'],
  hdf5: ['\x89HDF'],
  mat: ['MATLAB 5.0 MAT'],
  jpeg: ['\xff\xd8\xff'],
  webp: ['RIFF....WEBP'],
  gif: ['GIF87a', 'GIF89a'],
  xls: ['\xd0\xcf\x11\xe0'],
  gzip: ['\x1f\x8b'],
  pdf: ['%PDF-'],
  parquet: ['PAR1\x15'],
};

type Signed = keyof typeof signatures;
export type Format = Signed | 'mrc';

/** A file's format by its first bytes, since extensions lie. */
export function sniff(bytes: Uint8Array): Format | undefined {
  const head = latin1(bytes.subarray(0, 212));
  // An MRC file starts with its width, which can look like any short signature. Text has no zero bytes.
  if (/^MAP[ \0]$/.test(head.slice(208)) && head.slice(0, 4).includes('\0\0')) return 'mrc';
  const matches = (signature: string): boolean => [...signature].every((char, i) => char === '.' || char === head[i]);
  return (Object.keys(signatures) as Signed[]).find((format) => signatures[format].some(matches));
}

/** Enough for a zip's first name, which PyTorch makes of the file's own. */
const PYTORCH_HEAD = 512;
/** The number that PyTorch's old format starts with, as a pickle spells it. */
const PYTORCH_MAGIC = '\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19';

export function pyTorchFormat(bytes: Uint8Array): 'zip' | 'legacy' | undefined {
  const head = latin1(bytes.subarray(0, PYTORCH_HEAD));
  if (head.startsWith('\x80') && head.slice(0, 24).includes(PYTORCH_MAGIC)) return 'legacy';
  if (!head.startsWith('PK\x03\x04')) return undefined;
  return /^[^/]*\/(data\.pkl|version)$/.test(head.slice(30, 30 + bytes[26] + 256 * bytes[27])) ? 'zip' : undefined;
}

export function checkNotPyTorch(bytes: Uint8Array, name: string): void {
  if (!pyTorchFormat(bytes)) return;
  throw new InputError(`${name} is a PyTorch checkpoint. Make a model of it with "fieldcast import FILE -o M.onnx".`);
}

/** As `sniff`, but also finds HDF5 behind a block of the user's own bytes, and refuses a PyTorch checkpoint. */
export function sniffSource(source: ByteSource): Format | undefined {
  const head = headOf(source, PYTORCH_HEAD);
  checkNotPyTorch(head, source.name);
  const format = sniff(head);
  for (let at = 512; !format && at + 8 <= source.size; at *= 2) {
    if (latin1(source.read(at, 8)) === '\x89HDF\r\n\x1a\n') return 'hdf5';
  }
  return format;
}

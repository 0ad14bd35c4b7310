// Every limit of the readers. Each is checked against what a file claims, before memory is set aside for it.
import { InputError } from './errors.ts';

export const limits = {
  /** Pixels along one side of an image. */
  side: 65_536,
  /** Width x height x channels of one image. */
  imageValues: 2 ** 28,
  channels: 1024,
  /** Images in one stack. */
  images: 10_000_000,
  /** TIFF pages, whose directories are all read on opening. */
  pages: 1_000_000,
  /** Bytes that one file may occupy in memory once unpacked. Stacks read image by image may be any size. */
  unpackedBytes: 2 ** 31 - 1,
  /** Bytes of a text table, a JSON file or one part of a workbook. */
  textBytes: 2 ** 27,
  /** Bytes of a YAML or JSON file of settings, and its values once aliases are expanded. */
  configBytes: 2 ** 18,
  configValues: 200_000,
  /** Bytes of a pickle; the bytes copied while its arrays are unpacked; and its opcodes and values together. */
  pickleBytes: 2 ** 25,
  pickleUnpackedBytes: 2 ** 27,
  pickleSteps: 2_000_000,
  tableCells: 10_000_000,
  tableColumns: 16_384,
  /** Lines of title and metadata, other than comments, above a table's data. */
  titleLines: 1000,
  /** Bytes of an .npy header or a zip directory. */
  headerBytes: 2 ** 24,
  /** Bytes of the header of an NRRD or MetaImage file. */
  textHeaderBytes: 2 ** 20,
  /** Arrays in a MATLAB, NetCDF or VTI file, and attributes of one of them. */
  members: 100_000,
  /** Axes of an array, and levels of JSON or YAML. */
  nesting: 64,
} as const;

/** `what` completes "NAME has 12 ...". */
export function checkLimit(
  name: string,
  value: number,
  limit: keyof typeof limits,
  what: string,
  remedy: string,
): void {
  if (value <= limits[limit]) return;
  const [found, most] = [value, limits[limit]].map((number) => number.toLocaleString('en-US'));
  throw new InputError(`${name} has ${found} ${what}; the limit is ${most}. ${remedy}`);
}

export function checkUnpacked(
  name: string,
  bytes: number,
  remedy = 'Split it, or save a stack as an uncompressed .npy in C order, which is read image by image.',
): void {
  checkLimit(name, bytes, 'unpackedBytes', 'bytes to hold in memory', remedy);
}

export function checkTextSize(name: string, bytes: number): void {
  checkLimit(name, bytes, 'textBytes', 'bytes of text', 'Split it, or save numbers as .npy.');
}

export function checkImageSize(name: string, width: number, height: number, channels: number): void {
  if (![width, height, channels].every((size) => Number.isInteger(size) && size > 0)) {
    throw new InputError(`${name} holds an empty image (${width} x ${height} x ${channels}). Save it again.`);
  }
  const remedy = 'Crop or bin the image.';
  checkLimit(name, Math.max(width, height), 'side', 'pixels along one side', remedy);
  checkLimit(name, channels, 'channels', 'channels', 'Put the axes in the order (image, row, column, channel).');
  checkLimit(name, width * height * channels, 'imageValues', 'values in one image', remedy);
}

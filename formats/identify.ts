/** Which format a file of images is in, including those that are only recognised so as to be refused by name. */
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: signatures are bytes
import { InputError } from './errors.ts';
import { type Format, sniffSource } from './sniff.ts';
import { type ByteSource, headOf, latin1, viewOf } from './source.ts';

/** A table could begin like several of these, so `sniff` does not know them. */
const readable = {
  netcdf: /^CDF[\x01\x02]/,
  nifti: /^(.{344}n[+i]1\0|.{4}n[+i]2\0\r\n)/s,
  vti: /^(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<VTKFile[^>]*type=["']ImageData/,
  metaimage: /^(\w+ *=.*\r?\n)*NDims *=/,
  netpbm: /^P[2356](\s|#.*\n)+\d/,
  bmp: /^BM.{12}[\x0c(48@l|]\0\0\0/s,
  video: /^(.{4}(ftyp|moov|mdat|wide)|\x1aE\xdf\xa3|RIFF.{4}AVI )/s,
};

export type ImageFormat = Format | keyof typeof readable;

const withFabio = 'Convert it with fabio-convert -F numpy, from the Python package fabio';
const withHyperSpy = 'Load it with HyperSpy and save it as .npy or TIFF, or export a TIFF from the microscope';

/** For each: its name, how it begins, and how to convert it. */
const foreign: [string, RegExp, string][] = [
  ['DigitalMicrograph (DM3 or DM4)', /^\0\0\0(\x03.{4}|\x04.{8})\0\0\0[\0\x01][\0\x01]{2}/s, withHyperSpy],
  ['SER', /^II\x97\x01/, withHyperSpy],
  ['SER video', /^LUCAM-RECORDER/, 'Export its frames as TIFF with Siril or SER Player'],
  ['CBF', /^###CBF/i, withFabio],
  ['SMV', /^\{\s*HEADER_BYTES *=/, withFabio],
  ['EDF', /^\s*\{[^}]*\b(HeaderID|EDF_\w+|ByteOrder|Dim_1) *=/, withFabio],
  ['FITS', /^SIMPLE {2}=/, 'Read it with astropy.io.fits.getdata, and save that with numpy.save'],
  ['DICOM', /^.{128}DICM/s, 'Convert the series to NIfTI with dcm2niix, or to NRRD with 3D Slicer'],
  ['JPEG 2000', /^(\0\0\0\x0cjP {2}|\xffO\xffQ)/, 'Convert it with gdal_translate IN.jp2 OUT.tif'],
  ['HEIC or AVIF', /^.{4}ftyp(hei[cxms]|hev[cx]|m[is]f1|avi[fs])/s, 'Convert it with heif-convert IN OUT.png'],
  [
    'camera RAW',
    /^(II\*\0.{4}CR|.{4}ftypcrx|II\x1a\0\0\0HEAP|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM)/s,
    'Convert it to a 16-bit TIFF with dcraw_emu -4 -T, from LibRaw',
  ],
  [
    'Zarr',
    /^PK\x03\x04.{26}[^\0]{0,200}(\.zarray|\.zgroup|\.zattrs|zarr\.json)/s,
    'Open it with zarr.open, and save the array with numpy.save',
  ],
  ['64-bit NetCDF (CDF-5)', /^CDF\x05/, 'Convert it with nccopy -k nc4'],
  ['HDF4', /^\x0e\x03\x13\x01/, 'Convert it with h4toh5'],
  [
    'VTK (not an XML image)',
    /^(# vtk DataFile|\s*(<\?[^>]*>\s*)?<VTKFile(?![^>]*["']ImageData))/,
    'Save it as .vti from ParaView',
  ],
];

export function foreignFormat(name: string, format: string): InputError {
  const remedy = foreign.find(([known]) => known === format)?.[2];
  return new InputError(`${name} is in ${format} format, which is not read. ${remedy}.`);
}

/** Old MRC files have no stamp, but their header predicts their length. */
function isPlainMrc(source: ByteSource): boolean {
  if (source.size <= 1024) return false;
  const header = viewOf(source.read(0, 96));
  return [true, false].some((littleEndian) => {
    const [width, height, count, mode, extended] = [0, 4, 8, 12, 92].map((at) => header.getUint32(at, littleEndian));
    const bytes = { 0: 1, 1: 2, 2: 4, 6: 2, 12: 2 }[mode] ?? 0;
    return bytes * width * height * count > 0 && source.size === 1024 + extended + bytes * width * height * count;
  });
}

/** Throws for a format that is known but not read. */
export function identify(source: ByteSource): ImageFormat | undefined {
  const head = latin1(headOf(source, 1024));
  const signed = sniffSource(source);
  if (signed && signed !== 'tiff' && signed !== 'zip') return signed;
  if (!signed && isPlainMrc(source)) return 'mrc';
  const refused = foreign.find(([, pattern]) => pattern.test(head));
  if (refused) throw foreignFormat(source.name, refused[0]);
  const found = signed ?? (Object.keys(readable) as (keyof typeof readable)[]).find((key) => readable[key].test(head));
  return found ?? (/\.(mrcs?|st|ali|rec|map)$/i.test(source.name) ? 'mrc' : undefined);
}

// TIFF pages to images. Written here, not taken from geotiff, to bound what a file can make us unpack and to read
// ImageJ's stacks.

import { arrangePages } from '../arrange.ts';
import { type NumericArray, zerosLike } from '../array.ts';
import type { Frames, Layout, OpenOptions } from '../frames.ts';
import { foreignFormat } from '../identify.ts';
import type { StoredImage } from '../image.ts';
import { checkImageSize, checkLimit } from '../limits.ts';
import { interpreted, masked } from '../missing.ts';
import { changesValues } from '../samples.ts';
import { type ByteSource, checkRange, damaged, fileNameOf } from '../source.ts';
import { readDescription } from './description.ts';
import { type Directory, readDirectories } from './directory.ts';
import { bandCalibrations, type Geo, readGeo } from './geo.ts';
import { georeferenced } from './georeference.ts';
import { describePage, locateBlocks, type Page, readSamples, unsupported } from './page.ts';

const whiteIsZero = 0;
const blackIsZero = 1;
const palette = 3;
const yCbCr = 6;
const JPEG = 7;
const THUMBNAIL = 1;
const MASK = 4;
const colourSpaces: Record<number, string | undefined> = { 5: 'CMYK', 6: 'YCbCr', 8: 'Lab', 9: 'Lab', 10: 'Lab' };

function readPhotometric(
  { directory, samples, type, bits, planar }: Page,
  name: string,
  isMeasurement = false,
): number {
  const photometric = directory.values('photometric')[0] ?? blackIsZero;
  // The JPEG decoder gives RGB.
  if (photometric === yCbCr && directory.values('compression')[0] === JPEG && !planar) return blackIsZero;
  if (photometric > palette) throw unsupported(name, `${colourSpaces[photometric] ?? `type ${photometric}`} colour`);
  // A display's look-up table is stored as a palette or as white-is-zero. No picture has more than 256 such colours.
  if (isMeasurement || samples > 1 || bits > 8) return blackIsZero;
  if (photometric === whiteIsZero) return type === 'uint8' ? whiteIsZero : blackIsZero;
  if (photometric === palette && (type !== 'uint8' || directory.values('colourMap').length < 3 * 2 ** bits)) {
    throw damaged(name, 'its palette does not fit its samples');
  }
  return photometric;
}

function orientationOf({ directory }: Page): number {
  const orientation = directory.values('orientation')[0];
  return orientation >= 1 && orientation <= 8 ? orientation : 1;
}

function layoutOf(page: Page, photometric: number): Layout {
  const [width, height] = orientationOf(page) > 4 ? [page.height, page.width] : [page.width, page.height];
  if (photometric === palette) return { width, height, channels: 3, type: 'uint8' };
  const layout: Layout = { width, height, channels: page.samples, type: page.type };
  if (page.samples !== 2 && page.samples !== 4) return layout;
  const extra = Array.from(page.directory.values('extraSamples'));
  if (extra.length === 1 && extra[0] === 2) return layout;
  return { ...layout, alpha: extra.length === 1 && extra[0] === 1 ? 'premultiplied' : 'none' };
}

function toColours(stored: NumericArray, { directory, bits }: Page, photometric: number): NumericArray {
  if (photometric === palette) {
    const map = Array.from(directory.values('colourMap'));
    // The standard says 16 bits an entry, but some writers use 8.
    const shift = map.some((entry) => entry > 255) ? 8 : 0;
    const out = new Uint8Array(stored.length * 3);
    const entries = Math.floor(map.length / 3);
    for (let i = 0; i < out.length; i++) out[i] = map[(i % 3) * entries + stored[Math.floor(i / 3)]] >> shift;
    return out;
  }
  if (bits < 8) for (let i = 0; i < stored.length; i++) stored[i] = Math.round((stored[i] * 255) / (2 ** bits - 1));
  if (photometric === whiteIsZero) for (let i = 0; i < stored.length; i++) stored[i] = 255 - stored[i];
  return stored;
}

function isRecoloured({ page, photometric }: { page: Page; photometric: number }): boolean {
  return photometric === palette || photometric === whiteIsZero || page.bits < 8;
}

/** Applies an orientation of 1 to 8, numbered as in EXIF. The layout is that of the result. */
function upright(data: NumericArray, { width, height, channels }: Layout, orientation: number): NumericArray {
  if (orientation === 1) return data;
  const out = zerosLike(data, data.length);
  const [flipX, flipY] = [[2, 3, 6, 7].includes(orientation), [3, 4, 7, 8].includes(orientation)];
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const u = flipX ? width - 1 - x : x;
      const v = flipY ? height - 1 - y : y;
      const from = (orientation > 4 ? u * height + v : v * width + u) * channels;
      for (let c = 0; c < channels; c++) out[to++] = data[from + c];
    }
  }
  return out;
}

function kindOf(directory: Directory | undefined): number {
  return (directory?.values('subfileType')[0] ?? 0) & (THUMBNAIL | MASK);
}

/** Past 4 GB, ImageJ writes one directory and then all the images back to back. Returns the bytes of each. */
function measureStride(source: ByteSource, first: Directory, count: number): number {
  checkLimit(source.name, count, 'images', 'images', 'Split it.');
  const page = describePage(first, source.name);
  if (page.codec.bestRatio !== 1) throw damaged(source.name, `it has one of its ${count} pages`);
  const blocks = locateBlocks(source, page);
  const stride = blocks.reduce((total, block) => total + block.bytes, 0);
  checkRange(source, blocks[0].offset, count * stride);
  return stride;
}

export function openTiff(source: ByteSource, options: OpenOptions = {}): Frames {
  const { name } = source;
  const all = readDirectories(source);
  if (all.length === 0) throw damaged(name, 'it has no pages');
  const positions = [...all.keys()].filter((position) => kindOf(all[position]) === 0);
  // Most camera RAW files are TIFFs whose only page is a preview.
  if (positions.length === 0) throw foreignFormat(name, 'camera RAW');
  const first = all[positions[0]];
  const declared = Number(/^ImageJ=.*?^images=(\d+)/ms.exec(first.text('description'))?.[1] ?? 1);
  const count = positions.length === 1 ? Math.max(declared, 1) : positions.length;
  const stride = count > positions.length ? measureStride(source, first, count) : 0;
  const { paging, order, geometry, meaning, isMeasurement } = readDescription(first, count, name, options);
  const geo = readGeo(first, name);
  const hasScale = geo && changesValues(bandCalibrations(geo, 1)[0]);
  const tell = (note: string): void => options.onNote?.(note, name);
  if (first.values('rationalPolynomials').length) tell('Warning: its RPC camera model is not kept.');
  const positionOf = (index: number): number => positions[stride ? 0 : (order?.[index] ?? index)];

  const describe = (index: number): { page: Page; photometric: number; layout: Layout } => {
    const page = describePage(all[positionOf(index)], name, options.codecs);
    const photometric = readPhotometric(page, name, isMeasurement || hasScale);
    const layout = layoutOf(page, photometric);
    checkImageSize(name, layout.width, layout.height, layout.channels);
    return { page, photometric, layout };
  };

  /** A mask follows its page, though perhaps after the overviews. GDAL may also keep it in a file of its own. */
  async function readMask(index: number, { width, height }: Page): Promise<Uint8Array | undefined> {
    let position = positionOf(index) + 1;
    while (kindOf(all[position]) & THUMBNAIL) position++;
    const isInside = kindOf(all[position]) === MASK;
    const holder = isInside ? source : count === 1 && source.beside?.(`${fileNameOf(name)}.msk`);
    if (!holder) return undefined;
    const directory = isInside ? all[position] : readDirectories(holder)[0];
    const page = directory && describePage(directory, holder.name, options.codecs);
    if (page?.width !== width || page.height !== height) throw damaged(holder.name, 'its mask is not of its size');
    const values = await readSamples(holder, page, 0);
    const mask = new Uint8Array(width * height).map((_, i) => Number(values[i * page.samples] > 0));
    return mask.includes(0) ? mask : undefined;
  }

  function fillValue(): number {
    if (geo?.noData === undefined)
      tell('Some tiles were never written and it has no no-data value, so they are read as 0.');
    return geo?.noData ?? 0;
  }

  // The no-data value is a stored one, such as an index into the palette, so it says nothing about the colours.
  const storedNoData = geo?.noData !== undefined && isRecoloured(describe(0)) ? [geo.noData] : undefined;

  const pages: Frames = {
    count,
    origin: 'picture',
    geometry,
    layout: (index: number): Layout => describe(index).layout,
    geo: (): Geo | undefined => (geo && storedNoData ? { ...geo, noData: undefined } : geo),
    async read(index: number): Promise<StoredImage> {
      const { page, photometric, layout } = describe(index);
      const data = await readSamples(source, page, index * stride, fillValue);
      const samples = { data, size: [page.width, page.height], channels: page.samples };
      let stored = await readMask(index, page);
      if (storedNoData) stored = masked({ ...samples, mask: stored }, { noData: storedNoData }).mask;
      const colours = toColours(data, page, photometric);
      const { type: _type, width, height, ...kind } = layout;
      const mask = stored && Uint8Array.from(upright(stored, { ...layout, channels: 1 }, orientationOf(page)));
      return {
        data: upright(colours, layout, orientationOf(page)),
        size: [width, height],
        ...kind,
        ...(mask && { mask }),
      };
    },
  };
  const counter = geo || options.volume || !/^int32/.test(describe(0).layout.type) ? undefined : 'perhaps';
  const arranged = arrangePages(pages, paging, name, options);
  return georeferenced(interpreted(arranged, { counter, ...meaning }, name, options), source, options);
}

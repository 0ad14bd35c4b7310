// TIFF pages to images. Written here, not taken from geotiff, to bound what a file can make us unpack and to read
// ImageJ's stacks.
import { arrangePages } from '../arrange.ts';
import { type NumericArray, zerosLike } from '../array.ts';
import type { Frames, Layout, OpenOptions } from '../frames.ts';
import type { StoredImage } from '../image.ts';
import { checkImageSize, checkLimit } from '../limits.ts';
import { interpreted } from '../missing.ts';
import { type ByteSource, checkRange, damaged } from '../source.ts';
import { type Directory, readDirectories } from './directory.ts';
import { type Geo, readGeo } from './geo.ts';
import { describePage, locateBlocks, type Page, readSamples, unsupported } from './page.ts';

const [whiteIsZero, blackIsZero, palette] = [0, 1, 3];
const colourSpaces: Record<number, string | undefined> = { 5: 'CMYK', 6: 'YCbCr', 8: 'Lab', 9: 'Lab', 10: 'Lab' };

function photometricOf({ directory, samples, type, bits }: Page, name: string, fromImageJ: boolean): number {
  const photometric = directory.values('photometric')[0] ?? blackIsZero;
  if (photometric > palette) throw unsupported(name, `${colourSpaces[photometric] ?? `type ${photometric}`} colour`);
  // ImageJ stores its display's look-up table as a palette or as white-is-zero. The samples are the measurement.
  if (fromImageJ || samples > 1) return blackIsZero;
  if (photometric === whiteIsZero) return type === 'uint8' ? whiteIsZero : blackIsZero;
  if (photometric === palette && (!/^uint(8|16)/.test(type) || directory.values('colourMap').length < 3 * 2 ** bits)) {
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

/** Thumbnails, overviews and masks are not pages. */
function isFullImage(directory: Directory): boolean {
  return ((directory.values('subfileType')[0] ?? 0) & 0b101) === 0;
}

export function openTiff(source: ByteSource, options: OpenOptions = {}): Frames {
  const { name } = source;
  const all = readDirectories(source);
  if (all.length === 0) throw damaged(name, 'it has no pages');
  const first = all.find(isFullImage);
  if (!first) throw unsupported(name, 'only a preview among its pages, as camera RAW files have');
  const directories = all.filter(isFullImage);
  const description = first.text('description');
  const fromImageJ = description.startsWith('ImageJ=');

  // Past 4 GB, ImageJ writes one directory and then all the images back to back.
  const declared = fromImageJ ? Number(/^images=(\d+)/m.exec(description)?.[1] ?? 1) : 1;
  const count = directories.length === 1 ? Math.max(declared, 1) : directories.length;
  let stride = 0;
  if (count > directories.length) {
    checkLimit(name, count, 'images', 'images', 'Split it.');
    const page = describePage(first, name);
    if (page.codec.bestRatio !== 1) throw damaged(name, `it has one of its ${count} pages`);
    const blocks = locateBlocks(source, page);
    stride = blocks.reduce((total, block) => total + block.bytes, 0);
    checkRange(source, blocks[0].offset, count * stride);
  }

  const describe = (index: number): { page: Page; photometric: number; layout: Layout } => {
    const page = describePage(directories[stride ? 0 : index], name);
    const photometric = photometricOf(page, name, fromImageJ);
    const layout = layoutOf(page, photometric);
    checkImageSize(name, layout.width, layout.height, layout.channels);
    return { page, photometric, layout };
  };
  const pages: Frames = {
    count,
    origin: 'picture',
    layout: (index: number): Layout => describe(index).layout,
    geo: (): Geo | undefined => readGeo(first, name),
    async read(index: number): Promise<StoredImage> {
      const { page, photometric, layout } = describe(index);
      const colours = toColours(readSamples(source, page, index * stride), page, photometric);
      const { type: _type, width, height, ...kind } = layout;
      return { data: upright(colours, layout, orientationOf(page)), size: [width, height], ...kind };
    },
  };
  const noData = [readGeo(first, name)?.noData ?? []].flat();
  return interpreted(arrangePages(pages, undefined, name, options), { noData }, name, options);
}

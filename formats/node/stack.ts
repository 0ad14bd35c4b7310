import { basename } from 'node:path';
import { InputError } from '../errors.ts';
import type { Frames, ImageOptions, Layout, OpenOptions } from '../frames.ts';
import type { Geometry, StoredImage } from '../image.ts';
import { colourChannels } from '../image.ts';
import { collapseGrey, dropAlpha } from '../intensity.ts';
import { withNaN } from '../missing.ts';
import { isFolder } from './folder.ts';
import { eachFrame, forEachFile, type ImageFile, listImageFiles, openImageFile, withImageFile } from './images.ts';

/** Images of one size, read one at a time. */
export interface ImageStack {
  count: number;
  width: number;
  height: number;
  channels: number;
  /** The files' names, in order, when the images come from a folder. */
  names?: string[];
  /** Of x and y, and of z if the images are slices. */
  geometry?: Geometry;
  /** (height, width, channels), in the file's own units. NaN marks what is missing. */
  read(index: number): Promise<Float32Array>;
  close(): Promise<void>;
}

/** A file or a folder, before its images are made alike. */
interface Collection extends ImageFile {
  names?: string[];
  label(index: number): string;
}

async function openSingle(path: string, options: ImageOptions): Promise<Collection> {
  return { ...(await openImageFile(path, options)), label: (index: number): string => `${path} (page ${index + 1})` };
}

async function openFolder(folder: string, options: ImageOptions): Promise<Collection> {
  const paths = await listImageFiles(folder);
  const names = paths.map((path) => basename(path));
  const layouts: Layout[] = [];
  let origin: Frames['origin'] = 'array';
  let geometry: Geometry | undefined;
  // Each file is one image, so an array of three axes is (h, w, c).
  const perFile = names.length > 1 ? { ...forEachFile(options), single: true } : options;
  for await (const { path, file } of eachFrame(paths, perFile)) {
    if (file.count > 1) {
      if (names.length === 1) return openSingle(path, options);
      throw new InputError(
        `${path} holds ${file.count} images, but each file in a folder must hold one. ` +
          `Give that file alone, or move it out.`,
      );
    }
    layouts.push(file.layout(0));
    geometry ??= file.geometry;
    if (file.origin === 'picture') origin = 'picture';
  }
  return {
    count: names.length,
    names,
    origin,
    geometry,
    label: (index: number): string => paths[index],
    layout: (index: number): Layout => layouts[index],
    read: (index: number): Promise<StoredImage> => withImageFile(paths[index], perFile, (file) => file.read(0)),
    close: (): void => {},
  };
}

/** The most channels of any image, once all are known to agree in size and depth. */
function checkAlike(images: Collection): number {
  const first = images.layout(0);
  const depth = ({ type }: Layout): string => (type.startsWith('float') ? 'float' : type);
  const isGreyOrRgb = (layout: Layout): boolean =>
    images.origin === 'picture' && [1, 3].includes(colourChannels(layout));
  let most = colourChannels(first);
  for (let index = 1; index < images.count; index++) {
    const other = images.layout(index);
    const differ = (describe: (layout: Layout) => string, remedy: string): InputError =>
      new InputError(`${images.label(index)} ${describe(other)}, but ${images.label(0)} ${describe(first)}. ${remedy}`);
    if (other.width !== first.width || other.height !== first.height) {
      throw differ(
        ({ width, height }) => `is ${width} x ${height} pixels`,
        'Crop them to one size, or remove the odd one.',
      );
    }
    if (depth(other) !== depth(first)) {
      throw differ(({ type }) => `holds ${type} values`, 'Their scales differ: save them all at one bit depth.');
    }
    if (colourChannels(other) !== colourChannels(first) && !(isGreyOrRgb(first) && isGreyOrRgb(other))) {
      throw differ((layout) => `has ${colourChannels(layout)} channel(s)`, 'Save them all with the same channels.');
    }
    most = Math.max(most, colourChannels(other));
  }
  return most;
}

/** Whether every picture is grey. One black frame must not decide it, so this reads until it finds colour. */
async function isAllGrey(images: Collection): Promise<boolean> {
  for (let index = 0; index < images.count; index++) {
    if (colourChannels(images.layout(index)) === 1) continue;
    if (collapseGrey(dropAlpha(await images.read(index))).channels > 1) return false;
  }
  return true;
}

/** Float32 with `channels` channels, of which grey stored as RGB needs only the first and grey fills all three. */
function toFloats(image: StoredImage, channels: number): Float32Array {
  const [data, stored] = [withNaN(image), image.channels];
  if (stored === channels) return data;
  const out = new Float32Array((data.length / stored) * channels);
  for (let i = 0; i < out.length; i++) out[i] = data[Math.floor(i / channels) * stored];
  return out;
}

/**
 * Opens a file of images or a folder of them; docs/files.md lists the formats. `channels: 3` keeps grey pictures as
 * RGB. Otherwise it is only a hint about an array's axes, and the caller compares it with the stack's.
 */
export async function openImageStack(path: string, options: OpenOptions = {}): Promise<ImageStack> {
  const images = await ((await isFolder(path)) ? openFolder : openSingle)(path, options);
  try {
    const { count, names, geometry } = images;
    const { width, height } = images.layout(0);
    let channels = checkAlike(images);
    if (images.origin === 'picture' && (channels === 1 || channels === 3)) {
      channels = options.channels === 3 || !(await isAllGrey(images)) ? 3 : 1;
    }
    const read = async (index: number): Promise<Float32Array> => {
      if (!Number.isInteger(index) || index < 0 || index >= count) {
        throw new RangeError(`There is no image ${index} among the ${count} of ${path}.`);
      }
      const image = await images.read(index);
      if (image.size[0] !== width || image.size[1] !== height) {
        throw new InputError(`${images.label(index)} changed while it was being read. Run again once it is written.`);
      }
      return toFloats(dropAlpha(image), channels);
    };
    return {
      count,
      width,
      height,
      channels,
      geometry,
      ...(names && { names }),
      read,
      close: async () => images.close(),
    };
  } catch (error) {
    images.close();
    throw error;
  }
}

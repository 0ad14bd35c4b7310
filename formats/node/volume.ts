/** One scalar volume, from a headerless file, an NRRD, or anything that opens as a stack of slices. */
import { basename, dirname, resolve } from 'node:path';
import { type NumericArray, product } from '../array.ts';
import { InputError } from '../errors.ts';
import { checkUnpacked } from '../limits.ts';
import { isNrrd, readNrrdHeader, readNrrdValues } from '../nrrd.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from '../samples.ts';
import { sniffSource } from '../sniff.ts';
import type { ByteSource } from '../source.ts';
import { openFile, splitMember } from './file-source.ts';
import { eachFrame, withImageFile } from './images.ts';

/** What a headerless file cannot say. A name such as `head_64x64x93_int16.raw` gives the first two. */
export interface RawLayout {
  /** Voxels along x, y and z; x runs fastest. */
  dims?: number[];
  /** Default float32. */
  type?: string;
  bigEndian?: boolean;
}

export interface VolumeFile {
  /** Three axes, x first. */
  grid: number[];
  type: SampleType;
  spacing?: number[];
  /** Opens the file again and reads all of it, x fastest. */
  read(): Promise<Float32Array>;
}

function withFile<T>(path: string, use: (source: ByteSource) => T): T {
  const source = openFile(path);
  try {
    return use(source);
  } finally {
    source.close();
  }
}

function floats(data: NumericArray): Float32Array {
  return data instanceof Float32Array ? data : new Float32Array(data);
}

function threeAxes(values: number[]): number[] {
  return [0, 1, 2].map((axis) => values[axis] ?? 1);
}

function openRaw({ name: path, size }: ByteSource, layout: RawLayout): VolumeFile {
  const name = basename(path);
  const dims = layout.dims ?? /(?<![\dx])(\d+)x(\d+)x(\d+)(?![\dx])/.exec(name)?.slice(1).map(Number);
  if (!dims) throw new InputError(`${path} has no header: give its --dims XxYxZ, and its --type unless it is float32.`);
  if (dims.length > 3 || !dims.every((length) => Number.isInteger(length) && length > 0)) {
    throw new InputError(`The dims of ${path} are ${dims.join(' x ')}: give up to three whole numbers above 0.`);
  }
  const spelled = layout.type ?? /(?<![a-z])(u?int|float)\d+/i.exec(name)?.[0].toLowerCase() ?? 'float32';
  const [, kind, bits] = /^(\D+)(\d+)$/.exec(spelled) ?? [];
  const type = sampleType(kind, Number(bits));
  if (!type) throw new InputError(`The type "${spelled}" is unknown: give one such as uint8, int16 or float32.`);
  const needed = product(dims) * bytesPerSample(type);
  if (size !== needed) {
    throw new InputError(
      `${path} has ${size} bytes, but ${dims.join(' x ')} values of ${type} are ${needed} bytes: check the dims and the type, or copy it again.`,
    );
  }
  const read = async (): Promise<Float32Array> =>
    withFile(path, (source) => floats(decodeSamples(source.read(0, needed), type, !layout.bigEndian)));
  return { grid: threeAxes(dims), type, read };
}

function openNrrd(source: ByteSource): VolumeFile {
  const header = readNrrdHeader(source);
  const { size, type, spacing, dataFile } = header;
  const surplus = size.length - 3;
  const axes = [...size.keys()].filter((axis) => surplus <= 0 || size[axis] > 1);
  if (axes.length > 3) {
    throw new InputError(`${source.name} has the sizes ${size.join(' x ')}: save each 3D volume as its own file.`);
  }
  const path = dataFile ? resolve(dirname(source.name), dataFile) : source.name;
  return {
    grid: threeAxes(axes.map((axis) => size[axis])),
    type,
    spacing: spacing && threeAxes(axes.map((axis) => spacing[axis])),
    read: async () => withFile(path, (values) => floats(readNrrdValues(header, values))),
  };
}

async function openSlices(path: string): Promise<VolumeFile> {
  const layouts = await withImageFile(path, {}, (file) => Array.from({ length: file.count }, (_, z) => file.layout(z)));
  const count = layouts.length;
  const { width, height, type } = layouts[0];
  for (const [z, page] of layouts.entries()) {
    if (page.channels > 1) {
      throw new InputError(`${path} has ${page.channels} values at each point: save each volume or component alone.`);
    }
    if (page.width === width && page.height === height && page.type === type) continue;
    throw new InputError(
      `${path}: page ${z + 1} is ${page.width} x ${page.height} ${page.type}, but page 1 is ${width} x ${height} ${type}. Remove the odd pages.`,
    );
  }
  async function read(): Promise<Float32Array> {
    const data = new Float32Array(width * height * count);
    for await (const { file, page } of eachFrame([path])) data.set((await file.read(page)).data, page * width * height);
    return data;
  }
  return { grid: [width, height, count], type, read };
}

/** Checks the file's header or length now, and leaves nothing open. */
export async function openVolume(path: string, layout: RawLayout = {}): Promise<VolumeFile> {
  const opened = withFile(splitMember(path).file, (source) => {
    if (isNrrd(source)) return openNrrd(source);
    // Headerless values can begin like any short signature.
    const isRaw = /\.(raw|bin|dat)$/i.test(path) && sniffSource(source) !== 'npy';
    return isRaw || !sniffSource(source) ? openRaw(source, layout) : undefined;
  });
  const volume = opened ?? (await openSlices(path));
  checkUnpacked(path, 4 * product(volume.grid));
  if (layout.dims && `${threeAxes(layout.dims)}` !== `${volume.grid}`) {
    throw new InputError(
      `${path} is ${volume.grid.join(' x ')} (x first), not ${layout.dims.join(' x ')}: mend the dims, or leave them out.`,
    );
  }
  return volume;
}

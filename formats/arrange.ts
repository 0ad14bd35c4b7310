/** The one place that turns arrays and pages with named axes into images, volumes and series. */
import { fortranStrides, type NumericArray, product, stridedCopy, zerosLike } from './array.ts';
import { checkAxes, guessAxes } from './axes.ts';
import { InputError } from './errors.ts';
import type { Frames, Layout, LazyArray, OpenOptions } from './frames.ts';
import { geometryFromSteps, stepsOf } from './geometry.ts';
import type { Geometry, StoredImage } from './image.ts';
import { checkImageSize, checkLimit, checkUnpacked } from './limits.ts';
import { interpreted } from './missing.ts';
import { bytesPerSample } from './samples.ts';

/** The axes along which a file's planes follow one another, slowest first. */
export interface Paging {
  axes: string;
  shape: number[];
}

function stridesOf(shape: number[]): number[] {
  return fortranStrides(shape.toReversed()).reverse();
}

function asData(channels: number): Pick<Layout, 'channels' | 'alpha'> {
  return { channels, ...((channels === 2 || channels === 4) && { alpha: 'none' }) };
}

function interleave(planes: StoredImage[], name: string): StoredImage {
  const [{ data: model, size, channels: each }] = planes;
  const channels = each * planes.length;
  const data = zerosLike(model, model.length * planes.length);
  let mask: Uint8Array | undefined;
  for (const [k, plane] of planes.entries()) {
    if (
      String(plane.size) !== String(size) ||
      plane.data.constructor !== model.constructor ||
      plane.channels !== each
    ) {
      throw new InputError(`${name} has channels that differ in size or type. Save each one alone.`);
    }
    for (let i = 0; i < model.length; i++)
      data[Math.floor(i / each) * channels + k * each + (i % each)] = plane.data[i];
    if (plane.mask) mask = plane.mask.map((isKnown, i) => isKnown & (mask?.[i] ?? 1));
  }
  return { data, size, ...asData(channels), ...(mask && { mask }) };
}

/** Planes as images: channels side by side, slices in order, and one volume after another. */
function regroup(planes: Frames, { axes, shape }: Paging, name: string, options: OpenOptions): Frames {
  const size = (letter: string): number => shape[axes.indexOf(letter)] ?? 1;
  const strides = stridesOf(shape);
  const stride = (letter: string): number => strides[axes.indexOf(letter)] ?? 0;
  const order = [...(size('z') > 1 ? 'ztn' : 'nt')].filter((letter) => size(letter) > 1);
  const count = planes.count / size('c');
  const firstPlane = (index: number): number => {
    const steps = fortranStrides(order.map(size));
    return order.reduce((at, letter, i) => at + (Math.floor(index / steps[i]) % size(letter)) * stride(letter), 0);
  };
  // A model of one flat image would be larger than the image, so time alone makes a series only if the user says so.
  const isOnlyTime = String(order) === 't';
  const volumes = isOnlyTime && options.axes ? count : count / size(order[0]);
  if (options.volume && isOnlyTime && !options.axes) {
    options.onNote?.('It has times but no slices, so time is the third axis of one volume.', name);
  }
  if (!options.volume && order.length > 1) {
    options.onNote?.(
      `Its ${volumes} volumes of ${count / volumes} slices are taken as ${count} images in a row.`,
      name,
    );
  }
  const layout = (index: number): Layout => {
    const plane = planes.layout(firstPlane(index));
    if (size('c') === 1) return plane;
    const { width, height, channels, type } = plane;
    checkImageSize(name, width, height, channels * size('c'));
    return { width, height, type, ...asData(channels * size('c')) };
  };
  async function read(index: number): Promise<StoredImage> {
    layout(index);
    const parts: StoredImage[] = [];
    for (let c = 0; c < size('c'); c++) parts.push(await planes.read(firstPlane(index) + c * stride('c')));
    return parts.length > 1 ? interleave(parts, name) : parts[0];
  }
  return { ...planes, count, volumes, layout, read, ...(size('c') > 1 && { origin: 'array' }) };
}

/** A file of pictures, by the user's axes or else by those that it states. */
export function arrangePages(pages: Frames, stated: Paging | undefined, name: string, options: OpenOptions): Frames {
  if (!options.axes) return stated ? regroup(pages, stated, name, options) : pages;
  const { width, height, channels } = pages.layout(0);
  const shape = stated?.shape ?? [pages.count];
  const inner = channels > 1 && /c$/i.test(options.axes) ? 'yxc' : 'yx';
  const axes = checkAxes(options.axes, [...shape, height, width, channels].slice(0, shape.length + inner.length), name);
  if (!axes.endsWith(inner)) throw new InputError(`${name} holds pictures, so \`axes\` must end in ${inner}.`);
  return regroup(pages, { axes: axes.slice(0, -inner.length), shape }, name, options);
}

/** The file's geometry is for its own x, y and z, which the user may have named otherwise. */
function geometryAlong(axes: string, { geometry, axes: own = axes }: LazyArray): Geometry | undefined {
  if (!geometry || own === axes) return geometry;
  const steps = stepsOf(geometry);
  const moved = [...'xyz'].map((letter) => steps['xyz'.indexOf(own[axes.indexOf(letter)] ?? letter)]);
  const kept = moved.slice(0, steps.length);
  return kept.every(Boolean) && new Set(kept).size === kept.length ? geometryFromSteps(kept, geometry) : undefined;
}

export function arrayFrames(array: LazyArray, name: string, options: OpenOptions = {}): Frames {
  const { shape, type, isColumnMajor } = array;
  const named = options.axes ? checkAxes(options.axes, shape, name) : array.axes;
  const shown = named ?? guessAxes(shape, name, options, isColumnMajor);
  const stored = [...shown].map((letter, axis) => ({ letter, length: shape[axis] }));
  if (isColumnMajor) stored.reverse();
  const size = (letter: string): number => shape[shown.indexOf(letter)] ?? 1;
  const [width, height] = [size('x'), size('y')];
  checkImageSize(name, width, height, size('c'));
  const count = product(shape) / (width * height * size('c'));
  if (count === 0) throw new InputError(`${name} holds no images: its shape is (${shape.join(', ')}).`);
  checkLimit(name, count, 'images', 'images', 'Split it.');

  // A block is the shortest run of values that holds whole planes. If frames come last, that is the whole array.
  const start = stored.findIndex(({ letter }) => letter === 'x' || letter === 'y');
  const strides = stridesOf(stored.map(({ length }) => length));
  const inner = stored.slice(start).map((axis, i) => ({ ...axis, stride: strides[start + i] }));
  const plane = [...'yxc'].flatMap((letter) => inner.filter((axis) => axis.letter === letter));
  const within = inner.filter((axis) => !plane.includes(axis));
  const lengthsOf = (axes: { length: number }[]): number[] => axes.map(({ length }) => length);
  const [blockLength, perBlock] = [product(lengthsOf(inner)), product(lengthsOf(within))];
  checkUnpacked(name, blockLength * bytesPerSample(type));
  const isInOrder = perBlock === 1 && /^yxc?$/.test(inner.map(({ letter }) => letter).join(''));
  let block: { index: number; data: NumericArray } | undefined;
  const readPlane = (index: number): NumericArray => {
    const wanted = Math.floor(index / perBlock);
    if (isInOrder) return array.read(wanted * blockLength, blockLength);
    if (block?.index !== wanted) block = { index: wanted, data: array.read(wanted * blockLength, blockLength) };
    const steps = stridesOf(lengthsOf(within));
    const offset = within.reduce((at, axis, i) => at + (Math.floor(index / steps[i]) % axis.length) * axis.stride, 0);
    const moves = plane.map(({ stride }) => stride);
    return stridedCopy(block.data, lengthsOf(plane), moves, offset);
  };

  const outer = [...stored.slice(0, start), ...within];
  const kind = asData(plane[2]?.length ?? 1);
  const planes: Frames = {
    count: product(lengthsOf(outer)),
    origin: 'array',
    geometry: geometryAlong(shown, array),
    layout: (): Layout => ({ width, height, ...kind, type }),
    read: async (index: number) => ({ data: readPlane(index), size: [width, height], ...kind }),
  };
  const paging = { axes: outer.map(({ letter }) => letter).join(''), shape: lengthsOf(outer) };
  return interpreted(regroup(planes, paging, name, options), array.meaning ?? {}, name, options);
}

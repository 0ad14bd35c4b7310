/** What ImageJ, OME and tifffile say in a TIFF's description: its pages' axes, a pixel's size, and calibration. */
import type { Paging } from '../arrange.ts';
import { product } from '../array.ts';
import { guessAxes } from '../axes.ts';
import type { Meaning, OpenOptions } from '../frames.ts';
import { geometryFromSpacing, plainUnit, shortest } from '../geometry.ts';
import type { Geometry } from '../image.ts';
import { elements, type XmlEvent } from '../xml.ts';
import type { Directory } from './directory.ts';

export interface Description {
  paging?: Paging;
  /** For each plane of `paging`, its page, if the file lists them. */
  order?: number[];
  geometry?: Geometry;
  meaning?: Meaning;
  /** A palette is only the look-up table of a display, and the samples are the measurement. */
  isMeasurement?: boolean;
}

type Tell = (note: string) => void;

const metres: Record<string, number | undefined> = { angstrom: 1e-10, nm: 1e-9, um: 1e-6, mm: 1e-3, cm: 1e-2, m: 1 };

/** Sizes along x, y and z, all in the unit of x. */
function inOneUnit(sizes: number[], units: string[]): number[] {
  const [first, ...others] = units.map((unit) => metres[plainUnit(unit)]);
  return sizes.map((size, axis) => shortest(size * (first && axis > 0 ? (others[axis - 1] ?? first) / first : 1)));
}

function fromImageJ(text: string, first: Directory, tell: Tell): Description {
  const word = (key: string): string | undefined => new RegExp(`^${key}=(.*)`, 'm').exec(text)?.[1];
  const number = (key: string, usual: number): number => Number(word(key) ?? usual);
  const shape = ['frames', 'slices', 'channels'].map((key) => number(key, 1));
  const unit = word('unit') ?? ['', '', 'inch', 'cm'][first.values('resolutionUnit')[0]] ?? '';
  const [width, height] = (['xResolution', 'yResolution'] as const).map(
    (tag) => first.values(tag)[1] / first.values(tag)[0],
  );
  const sizes = inOneUnit(
    [width, height, Math.abs(number('spacing', 1))],
    [unit, word('yunit') ?? unit, word('zunit') ?? unit],
  );
  // ImageJ gives the index at which the world's origin lies.
  const origin = sizes.map((size, axis) => 0 - number(`${'xyz'[axis]}origin`, 0) * size);
  const isCalibrated = plainUnit(word('unit')) || word('spacing');
  // Function 0 is a straight line, which is also how signed 16-bit data is stored.
  if (word('cf') && word('cf') !== '0')
    tell(`Its values are used as stored, without ImageJ's calibration curve ${word('cf')}.`);
  return {
    paging: product(shape) > 1 ? { axes: 'tzc', shape } : undefined,
    geometry: isCalibrated ? geometryFromSpacing(sizes, { unit, origin }) : undefined,
    meaning: word('cf') === '0' ? { calibration: { gain: number('c1', 1), offset: number('c0', 0) } } : {},
    isMeasurement: true,
  };
}

function fromOme(xml: string, first: Directory, count: number, tell: Tell): Description {
  const images = elements(xml, 'Pixels');
  if (images.length === 0) return {};
  const number = (tag: XmlEvent, key: string, usual: number): number => Number(tag.attribute(key) ?? usual);
  const [pixels] = images;
  const letters = [
    ...(/^XY[ZCT]{3}$/.exec(pixels.attribute('DimensionOrder') ?? '')?.[0] ?? 'XYZCT').slice(2),
  ].reverse();
  const samples = first.values('samplesPerPixel')[0] ?? 1;
  const shape = letters.map((letter) => number(pixels, `Size${letter}`, 1) / (letter === 'C' ? samples : 1));
  const units = [...'XYZ'].map((letter) => pixels.attribute(`PhysicalSize${letter}Unit`) ?? 'um');
  const sizes = [...'XYZ'].map((letter) => number(pixels, `PhysicalSize${letter}`, 0));
  const geometry = geometryFromSpacing(inOneUnit(sizes, units), { unit: units[0] });
  if (images.length > 1 && count > 1) tell(`Its ${images.length} OME images are taken one after another.`);
  const order: number[] = [];
  for (const plane of images.length === 1 ? elements(xml, 'TiffData') : []) {
    const index = letters.reduce((at, letter, axis) => at * shape[axis] + number(plane, `First${letter}`, 0), 0);
    if (index < count) order[index] = number(plane, 'IFD', 0);
  }
  const isListed = new Set(order.filter((page) => Number.isInteger(page) && page >= 0 && page < count)).size === count;
  const axes = letters.join('').toLowerCase();
  const paging = images.length > 1 ? { axes: `n${axes}`, shape: [images.length, ...shape] } : { axes, shape };
  return { paging, order: isListed ? order : undefined, geometry, isMeasurement: true };
}

/** tifffile keeps the shape of the array that it was given. */
function fromShape(text: string, count: number, name: string, options: OpenOptions): Description {
  const whole = /"shape": \[([\d, ]{1,200})\]/.exec(text)?.[1].split(',').map(Number) ?? [];
  const leading = whole.findLastIndex((_, axis) => product(whole.slice(0, axis + 1)) === count) + 1;
  const shape = whole.slice(0, leading);
  const stated = /"axes": "([ZTC]+)YXS?"/.exec(text)?.[1].toLowerCase();
  if (stated?.length === leading && new Set(stated).size === leading) return { paging: { axes: stated, shape } };
  if (shape.filter((length) => length > 1).length < 2 || leading > 3) return {};
  const axes = options.axes ? '' : guessAxes(whole, name, options).slice(0, leading);
  return /[xy]/.test(axes) ? {} : { paging: { axes, shape } };
}

/** @param count of the pages */
export function readDescription(first: Directory, count: number, name: string, options: OpenOptions): Description {
  const tell: Tell = (note) => options.onNote?.(note, name);
  const bytes = Uint8Array.from(first.values('description'));
  const unicode = new TextDecoder().decode(bytes).replaceAll('\0', '');
  const text = unicode.includes('\ufffd') ? first.text('description') : unicode;
  if (/^# (Detector: (PILATUS|EIGER)|Pixel_size)/im.test(text)) return { meaning: { counter: 'surely' } };
  const found = text.startsWith('ImageJ=')
    ? fromImageJ(text, first, tell)
    : /<(\w+:)?OME[\s>]/.test(text)
      ? fromOme(text, first, count, tell)
      : fromShape(text, count, name, options);
  if (!found.paging) return found;
  const { axes, shape } = found.paging;
  if (product(shape) !== count || !shape.every((length) => Number.isInteger(length) && length > 0)) {
    // One plane of a set of files is just a picture.
    if (count > 1)
      tell(`It has ${count} of the ${product(shape)} planes that it describes, so they are taken as plain pages.`);
    return { ...found, paging: undefined, order: undefined };
  }
  // Told nothing about an array's axes, tifffile calls a stack's first one channels.
  const isStack = count > 4 && shape[axes.indexOf('c')] === count && !/^mode=co/m.test(text) && !options.single;
  if (isStack && !options.axes)
    tell(`Its ${count} channels are taken as ${count} images. If they are channels, give \`axes\` cyx.`);
  return isStack ? { ...found, paging: undefined } : found;
}

/** The description and the resolution that make ImageJ show a stack at its true size. Undefined if they cannot. */
export function describeForImageJ(
  { spacing, unit, origin, directions }: Geometry,
  slices: number,
  frames: number,
): { text: string; resolutions: Uint32Array[] } | undefined {
  const fractions = [0, 1].map((axis) => {
    const size = spacing[axis] ?? 1;
    const denominator = 10 ** Math.min(9, Math.floor(9 + Math.log10(size)));
    return [Math.round(denominator / size), denominator];
  });
  if (fractions.flat().some((part) => part < 1 || part >= 2 ** 32)) return undefined;
  const lines = [
    'ImageJ=1.11a',
    `images=${slices * frames}`,
    ...(slices > 1 ? [`slices=${slices}`] : []),
    ...(frames > 1 ? [`frames=${frames}`] : []),
    `unit=${unit?.replace(/[^\w/^.-]/g, '?') ?? 'pixel'}`,
    `spacing=${spacing[2] ?? 1}`,
    ...((directions ? undefined : origin)?.flatMap((at, axis) =>
      at ? `${'xyz'[axis]}origin=${-at / spacing[axis]}` : [],
    ) ?? []),
  ];
  return { text: `${lines.join('\n')}\n`, resolutions: fractions.map((fraction) => Uint32Array.from(fraction)) };
}

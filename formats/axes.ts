/**
 * What the axes of an array are. Each has a letter, slowest first: n for images, t for time, z for slices, y for rows,
 * x for columns and c for channels.
 */
import { InputError } from './errors.ts';
import type { OpenOptions } from './frames.ts';

/** An axis no longer than this is more likely to be channels than pixels. */
const FEW = 4;

const names: [string, RegExp][] = [
  ['x', /^(n?x|x[ct]|r?lon|longitude|easting|west_east|col(umn)?s?|width)$/],
  ['y', /^(n?y|y[ct]|r?lat|latitude|northing|south_north|rows?)$/],
  ['z', /^(n?z|z[ct]|p?lev|levels?|depth|height|altitude|pressure|bottom_top|slices?)$/],
  ['t', /^(t|(valid_|ocean_)?time(_counter|s)?)$/],
  ['c', /^(c|bands?|channels?|components?|rgba?)$/],
  ['n', /^(n|frames?|images?|shots?)$/],
];

/** Letters for a file's named axes. Unknown ones take x, y, z and t from the end. Undefined if too few are known. */
export function axesFromNames(given: (string | null | undefined)[]): string | undefined {
  const words = given.map((word) => word?.trim().toLowerCase() ?? '');
  const found = words.map((word) =>
    word === 'height' && words.includes('width') ? 'y' : names.find(([, pattern]) => pattern.test(word))?.[0],
  );
  // An x without a y is more likely a motor that was scanned.
  const hasPlane = found.includes('x') && found.includes('y');
  const letters = found.map((letter) => (hasPlane || !/[xy]/.test(letter ?? '') ? letter : undefined));
  if (!letters.some(Boolean) || (!hasPlane && !letters.includes('c') && letters.includes('n'))) return undefined;
  const spare = [...'xyztn'].filter((letter) => !letters.includes(letter));
  const axes = letters.toReversed().map((letter) => letter ?? spare.shift() ?? 'x');
  const isUsable = new Set(axes).size === axes.length && axes.includes('x') && axes.includes('y');
  return isUsable ? axes.reverse().join('') : undefined;
}

/** A letter for each axis, from the user's. Those of length 1 may be left out, and get a dash. */
export function checkAxes(given: string, shape: number[], name: string): string {
  const letters = [...String(given).toLowerCase().replaceAll('h', 'y').replaceAll('w', 'x')];
  if (!/^(?=.*x)(?=.*y)[ntzyxc]+$/.test(letters.join('')) || new Set(letters).size < letters.length) {
    throw new InputError(`\`axes\` is "${given}": give y, x and any of n, t, z and c, each once, such as ncyx.`);
  }
  let surplus = shape.length - letters.length;
  const axes = shape.map((length) => (length === 1 && surplus-- > 0 ? '-' : letters.shift()));
  if (letters.length === 0 && axes.every(Boolean)) return axes.join('');
  throw new InputError(
    `\`axes\` is "${given}", but ${name} has shape (${shape.join(', ')}): give a letter for each axis.`,
  );
}

/** The likeliest axes, and then those that are plausible too. */
function rowMajor(shape: number[], { channels = 1, single, volume }: OpenOptions): string[] {
  const [first, second, third] = shape;
  const last = shape[shape.length - 1];
  const isExpected = (length: number): boolean => channels > 1 && length === channels;
  if (shape.length === 2) return ['yx'];
  if (shape.length === 3) {
    if (isExpected(last) || (single && first > 1 && last <= FEW)) return ['yxc'];
    if (single && first > 1 && (first <= FEW || isExpected(first))) return ['cyx', 'nyx'];
    if (volume) return ['zyx'];
    if (last <= FEW && Math.min(first, second) > FEW) return ['nyx', 'yxc'];
    return first === second && last !== first ? ['nyx', 'yxn'] : ['nyx'];
  }
  if (shape.length === 4) {
    if (last <= FEW || isExpected(last)) return ['nyxc'];
    if (second === 1) return ['ncyx'];
    if (volume) return first === 1 ? ['tzyx'] : ['tzyx', first <= FEW ? 'czyx' : 'zyxt'];
    if (second <= FEW || isExpected(second)) return ['ncyx', 'nyxc'];
    if (last <= Math.min(second, third)) return ['nyxc', 'ncyx'];
    return first === 1 ? ['tnyx', 'ncyx'] : ['ncyx', 'nyxc'];
  }
  if (shape.length !== 5) return [];
  if (last <= FEW) return ['tzyxc'];
  return second <= FEW ? ['tczyx', 'tzcyx'] : third <= FEW ? ['tzcyx', 'tczyx'] : [];
}

/** MATLAB puts rows and columns first. */
function columnMajor(shape: number[], { channels = 1, single, volume }: OpenOptions): string[] {
  if (shape.length === 2) return ['yx'];
  if (shape.length === 4) return shape[2] <= FEW ? ['yxcn'] : ['yxzt', 'yxcn'];
  if (shape.length !== 3) return [];
  const isColour = (channels > 1 && shape[2] === channels) || (single && shape[2] <= FEW);
  return isColour ? ['yxc'] : volume ? ['yxz', 'zyx'] : ['yxn', shape[2] === 3 ? 'yxc' : 'nyx'];
}

/** Axes from a shape alone. If others are plausible too, the user is told. */
export function guessAxes(shape: number[], name: string, options: OpenOptions, isColumnMajor?: boolean): string {
  let surplus = shape.length - 4;
  const isKept = shape.map((length) => length !== 1 || surplus-- <= 0);
  const kept = shape.filter((_, axis) => isKept[axis]);
  const [axes, other] = (isColumnMajor ? columnMajor : rowMajor)(kept, options);
  const shown = `(${shape.join(', ')})`;
  if (!axes) {
    throw new InputError(
      `${name} has shape ${shown}. Images are (h, w), (n, h, w) or (n, h, w, channels): ` +
        `reshape it, or name its \`axes\`.`,
    );
  }
  if (other) {
    const size = (letter: string): number => kept[axes.indexOf(letter)] ?? 1;
    const meaning = `${size('x')} x ${size('y')} pixels with ${size('c')} channel(s)`;
    options.onNote?.(
      `The shape ${shown} was read as ${axes}: ${meaning}. If it is not, give \`axes\`, such as ${other}.`,
      name,
    );
  }
  const letters = [...axes];
  return isKept.map((is) => (is ? letters.shift() : '-')).join('');
}

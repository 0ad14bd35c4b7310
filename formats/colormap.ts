// Colour maps, each interpolated from evenly spaced samples to keep the web page small.
// viridis and inferno are by Nathaniel Smith and Stéfan van der Walt (CC0); coolwarm is by Kenneth Moreland.
import { InputError } from './errors.ts';

const anchors = new Map([
  ['viridis', '440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725'],
  ['inferno', '000004 160b39 420a68 6a176e 932667 bc3754 dd513a f37819 fca50a f6d746 fcffa4'],
  ['gray', '000000 ffffff'],
  ['coolwarm', '3b4cc0 6282ea 8db0fe b8d0f9 dddddd f5c4ad f49a7b de604d b40426'],
]);

export const colormapNames: readonly string[] = [...anchors.keys()];

/** 256 colours as (256, 3) RGB, from the lowest value to the highest. */
export function colormap(name: string): Uint8Array {
  const colours = anchors.get(name === 'grey' ? 'gray' : name)?.split(' ');
  if (!colours) throw new InputError(`There is no colour map "${name}". Choose one of ${colormapNames.join(', ')}.`);
  return Uint8Array.from({ length: 256 * 3 }, (_, i) => {
    const position = (Math.floor(i / 3) / 255) * (colours.length - 1);
    const below = Math.min(Math.floor(position), colours.length - 2);
    const digit = (i % 3) * 2;
    const [low, high] = [below, below + 1].map((at) => Number.parseInt(colours[at].slice(digit, digit + 2), 16));
    return Math.round(low + (high - low) * (position - below));
  });
}

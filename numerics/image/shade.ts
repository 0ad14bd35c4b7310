import { colormap } from '../../formats/colormap.ts';
import type { StoredImage } from '../../formats/image.ts';

/** An 8-bit picture in which `range` runs from black to white, or through a colour map if there is one channel. */
export function shade(image: StoredImage, [low, high]: [number, number], colormapName?: string): StoredImage {
  const scale = 255 / (high - low || 1);
  const levels = new Uint8ClampedArray(image.data.length).map((_, i) => (image.data[i] - low) * scale);
  if (!colormapName || image.channels > 1) return { ...image, data: new Uint8Array(levels.buffer) };
  const colours = colormap(colormapName);
  const data = new Uint8Array(3 * levels.length).map((_, i) => colours[3 * levels[Math.floor(i / 3)] + (i % 3)]);
  return { ...image, data, channels: 3 };
}

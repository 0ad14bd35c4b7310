import type { FloatArray } from '../../formats/array.ts';
import { borderIndex } from '../../numerics/image/filters.ts';

/**
 * Packed R, G, G, B [4, H, W] to RGB [3, 2H, 2W]: bilinear, corrected by the curvature of the colour that was
 * measured at each site (Malvar, He and Cutler, 2004).
 */
export function demosaic({ data: packed, shape }: FloatArray): FloatArray {
  const [height, width] = [2 * shape[1], 2 * shape[2]];
  const pixels = width * height;
  const mosaic = (column: number, row: number): number => {
    // Mirroring about the outer pixel keeps each site's colour.
    const [x, y] = [borderIndex(column, width, 'mirror'), borderIndex(row, height, 'mirror')];
    return packed[((2 * (y & 1) + (x & 1)) * shape[1] + (y >> 1)) * shape[2] + (x >> 1)];
  };
  const data = new Float32Array(3 * pixels);
  for (let i = 0; i < pixels; i++) {
    const [x, y] = [i % width, Math.floor(i / width)];
    const pair = (dx: number, dy: number): number => mosaic(x + dx, y + dy) + mosaic(x - dx, y - dy);
    const [here, across, down, corners] = [mosaic(x, y), pair(1, 0), pair(0, 1), pair(1, 1) + pair(1, -1)];
    const [farAcross, farDown] = [pair(2, 0), pair(0, 2)];
    // The colours that this row and the next hold besides green.
    const [inRow, inNextRow] = y & 1 ? [2 * pixels, 0] : [0, 2 * pixels];
    if ((x + y) & 1) {
      data[pixels + i] = here;
      data[inRow + i] = (5 * here + 4 * across - corners - farAcross + farDown / 2) / 8;
      data[inNextRow + i] = (5 * here + 4 * down - corners - farDown + farAcross / 2) / 8;
    } else {
      data[inRow + i] = here;
      data[pixels + i] = (4 * here + 2 * (across + down) - farAcross - farDown) / 8;
      data[inNextRow + i] = (6 * here + 2 * corners - 1.5 * (farAcross + farDown)) / 8;
    }
  }
  return { data, shape: [3, height, width] };
}

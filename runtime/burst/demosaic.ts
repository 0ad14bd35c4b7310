import type { FloatArray } from '../../formats/array.ts';
import { borderIndex } from '../../numerics/image/filters.ts';

/**
 * Packed R, G, G, B [4, H, W] to RGB [3, 2H, 2W]: bilinear, corrected by the curvature of the colour that was
 * measured at each site (Malvar, He and Cutler, 2004).
 */
export function demosaic({ data: packed, shape }: FloatArray): FloatArray {
  const height = 2 * shape[1];
  const width = 2 * shape[2];
  const pixels = width * height;
  const mosaic = (column: number, row: number): number => {
    // Mirroring about the outer pixel keeps each site's colour.
    const x = borderIndex(column, width, 'mirror');
    const y = borderIndex(row, height, 'mirror');
    return packed[((2 * (y & 1) + (x & 1)) * shape[1] + (y >> 1)) * shape[2] + (x >> 1)];
  };
  const data = new Float32Array(3 * pixels);
  for (let i = 0; i < pixels; i++) {
    const x = i % width;
    const y = Math.floor(i / width);
    const pair = (dx: number, dy: number): number => mosaic(x + dx, y + dy) + mosaic(x - dx, y - dy);
    const here = mosaic(x, y);
    const across = pair(1, 0);
    const down = pair(0, 1);
    const corners = pair(1, 1) + pair(1, -1);
    const farAcross = pair(2, 0);
    const farDown = pair(0, 2);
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

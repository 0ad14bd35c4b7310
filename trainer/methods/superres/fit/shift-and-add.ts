/** The simple method, which a fit has to beat: the mean of the aligned and enlarged frames. */

import type { Image } from '../../../../formats/image.ts';
import { compose, invert, scaling } from '../../../../numerics/image/align/pose.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import type { Tile } from '../data/tile.ts';
import { scaled } from '../data/values.ts';

/** The scene with its margin. Pixels that depart from the other frames are left out, as are the frames `heldOut`. */
export function shiftAndAdd(tile: Tile, scale: number, heldOut: number[] = []): Image {
  const size = scaled(tile.sceneSize, scale);
  const { channels } = tile.median;
  const sums = new Float32Array(size[0] * size[1] * channels);
  const counts = new Uint16Array(sums.length);
  for (const [k, frame] of tile.frames.entries()) {
    if (heldOut.includes(k)) continue;
    const excess = tile.excess[k].data;
    const clear = frame.data.map((value, i) => (excess[Math.floor(i / channels)] === 0 ? value : Number.NaN));
    const { data } = warp({ ...frame, data: clear }, compose(invert(tile.poses[k]), scaling(1 / scale)), size);
    for (let i = 0; i < data.length; i++) {
      if (Number.isNaN(data[i])) continue;
      sums[i] += data[i];
      counts[i]++;
    }
  }
  const fallback = resize(filled(tile.median), size, 'bicubic');
  return { ...fallback, data: sums.map((sum, i) => (counts[i] > 0 ? sum / counts[i] : fallback.data[i])) };
}

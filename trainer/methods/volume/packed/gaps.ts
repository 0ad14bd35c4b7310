import type { Box } from '../../../../numerics/packing/lines.ts';
import { zeros } from '../../../../runtime/model/packed/block.ts';

const SMOOTHINGS = 6;

/** Gives NaN voxels, in place, values that run on smoothly from the others, since an edge would cost bytes. */
export function fillGaps({ data, size }: Box): void {
  const gaps: number[] = [];
  for (let i = 0; i < data.length; i++) if (Number.isNaN(data[i])) gaps.push(i);
  if (gaps.length === data.length) data.fill(0);
  if (gaps.length === 0 || gaps.length === data.length) return;
  const [width, height, depth] = size;
  const plane = width * height;
  const coarse = zeros(size.map((length) => Math.ceil(length / 2)));
  const parentOf = (i: number): number =>
    ((i % width) >> 1) + coarse.size[0] * ((((i % plane) / width) >> 1) + coarse.size[1] * ((i / plane) >> 1));
  const counts = new Float64Array(coarse.data.length);
  for (let i = 0; i < data.length; i++) {
    if (Number.isNaN(data[i])) continue;
    coarse.data[parentOf(i)] += data[i];
    counts[parentOf(i)]++;
  }
  for (let i = 0; i < counts.length; i++) coarse.data[i] /= counts[i];
  fillGaps(coarse);
  for (const i of gaps) data[i] = coarse.data[parentOf(i)];
  const pair = (i: number, stride: number, length: number): number => {
    const at = Math.floor(i / stride) % length;
    return data[at > 0 ? i - stride : i] + data[at < length - 1 ? i + stride : i];
  };
  for (let round = 0; round < SMOOTHINGS; round++) {
    for (const i of gaps) data[i] = (pair(i, 1, width) + pair(i, width, height) + pair(i, plane, depth)) / 6;
  }
}

/**
 * A frame's exposure and sharpness beside the reference's.
 * Both are medians over blocks, so that what moved does not count.
 */
import type { FloatArray } from '../../formats/array.ts';
import { quantile } from '../../numerics/metrics.ts';

const BLOCK = 12;
const MAX_BLOCKS = 2000;
/** Fewer blocks than this tell nothing. */
const LEAST_BLOCKS = 8;
/** A value from here to 1 may have been clipped. */
const CLIPPED = 0.98;
/** A gain must differ from 1 by this much, and by this many of its standard errors. */
const LEAST_GAIN = 0.015;
const SIGNIFICANT = 5;
/** Where two views' slopes correlate less than this, they are mostly noise. */
const LEAST_CORRELATION = 0.5;

/** The indices in one plane at which two views of the same square begin. */
interface Block {
  inFrame: number;
  inReference: number;
}

/** Shifts are whole pixels, since interpolation would blur one of the two. */
function blocksOf({ data, shape: [, height, width] }: FloatArray): Block[] {
  const step = Math.max(BLOCK, Math.ceil(Math.sqrt((width * height) / MAX_BLOCKS)));
  const blocks: Block[] = [];
  for (let y = 0; y + BLOCK <= height; y += step) {
    for (let x = 0; x + BLOCK <= width; x += step) {
      const centre = (y + BLOCK / 2) * width + x + BLOCK / 2;
      const toX = x + Math.round(data[centre]);
      const toY = y + Math.round(data[width * height + centre]);
      if (toX >= 0 && toY >= 0 && toX + BLOCK <= width && toY + BLOCK <= height) {
        blocks.push({ inFrame: y * width + x, inReference: toY * width + toX });
      }
    }
  }
  return blocks;
}

/** NaN if much of the block may be clipped. */
function blockSum(data: Float32Array, start: number, width: number): number {
  let sum = 0;
  let clipped = 0;
  for (let y = 0; y < BLOCK; y++) {
    for (let x = 0, at = start + y * width; x < BLOCK; x++, at++) {
      sum += data[at];
      if (data[at] >= CLIPPED && data[at] <= 1) clipped++;
    }
  }
  return clipped > BLOCK ? Number.NaN : sum;
}

/**
 * What each channel of `frame` [C, H, W] must be multiplied by to match `reference`.
 * It is exactly 1 unless that is clear.
 */
export function exposureGains(reference: FloatArray, frame: FloatArray, flow: FloatArray): number[] {
  const [channels, height, width] = frame.shape;
  const blocks = blocksOf(flow);
  return Array.from({ length: channels }, (_, c) => {
    const plane = c * height * width;
    const pairs = blocks
      .map(({ inFrame, inReference }) => ({
        seen: blockSum(frame.data, plane + inFrame, width),
        wanted: blockSum(reference.data, plane + inReference, width),
      }))
      .filter(({ seen, wanted }) => seen > 0 && wanted > 0)
      .sort((a, b) => b.seen + b.wanted - a.seen - a.wanted);
    const logs = pairs.slice(0, Math.ceil(0.75 * pairs.length)).map(({ seen, wanted }) => Math.log(wanted / seen));
    if (logs.length < LEAST_BLOCKS) return 1;
    const median = quantile(logs);
    // For normal errors, a median's standard error is this multiple of the median distance over the root of the count.
    const error = (1.86 * quantile(logs.map((log) => Math.abs(log - median)))) / Math.sqrt(logs.length);
    return Math.abs(median) > Math.max(LEAST_GAIN, SIGNIFICANT * error) ? Math.exp(median) : 1;
  });
}

/**
 * The contrast of the frame's edges as a share of the reference's, along x and along y; 1 where that cannot be told.
 * If it is a, then the two energies of slope differ by a - 1/a times their product, whatever noise both have.
 */
export function relativeSharpness(reference: FloatArray, frame: FloatArray, flow: FloatArray): number[] {
  const [channels, height, width] = frame.shape;
  const blocks = blocksOf(flow);
  const slopeAt = ({ data }: FloatArray, start: number, along: number, across: number): number => {
    let slope = 0;
    for (let c = 0, at = start; c < channels; c++, at += width * height) {
      slope += data[at + 2 * along] + data[at + 2 * along + across] - data[at] - data[at + across];
    }
    return slope;
  };
  return [1, width].map((along) => {
    const across = width + 1 - along;
    const gaps = blocks.flatMap(({ inFrame, inReference }) => {
      const sums = { seen: 0, wanted: 0, both: 0 };
      for (let y = 0; y < BLOCK - 2; y++) {
        for (let x = 0; x < BLOCK - 2; x++) {
          const seen = slopeAt(frame, inFrame + y * width + x, along, across);
          const wanted = slopeAt(reference, inReference + y * width + x, along, across);
          sums.seen += seen * seen;
          sums.wanted += wanted * wanted;
          sums.both += seen * wanted;
        }
      }
      const isEdge = sums.both > LEAST_CORRELATION * Math.sqrt(sums.seen * sums.wanted);
      return isEdge ? [{ strength: sums.both, gap: (sums.seen - sums.wanted) / sums.both }] : [];
    });
    if (gaps.length < LEAST_BLOCKS) return 1;
    const strongest = gaps.sort((a, b) => b.strength - a.strength).slice(0, Math.max(LEAST_BLOCKS, gaps.length >> 1));
    const gap = quantile(strongest.map((block) => block.gap));
    return (gap + Math.hypot(gap, 2)) / 2;
  });
}

/** A packed volume as a field: linear between the centres of its voxels, and constant beyond the outer ones. */
import { centreTolerance } from '../../../numerics/image/grid.ts';
import { type Coding, type PackedBlock, unpackBlock } from './block.ts';
import { blocksOf, type Span, sizeOf, spansOf } from './layout.ts';
import { filterOf, type Payload } from './payload.ts';

/** A block is at most about 4 MB. */
const KEPT_BLOCKS = 32;
/** So many blocks are asked for before the first is needed, which lets other cores work on them. */
const AHEAD = 16;

/** Where points lie along one axis: the voxel below each, and the share of the one above. */
interface Places {
  below: Int32Array;
  share: Float64Array;
}

function placesOf(coords: Float32Array, axis: number, length: number): Places {
  const below = new Int32Array(coords.length / 3);
  const share = new Float64Array(below.length);
  const tolerance = centreTolerance(length);
  for (let i = 0; i < below.length; i++) {
    const position = Math.max(0, Math.min(length - 1, ((coords[3 * i + axis] + 1) * length - 1) / 2 || 0));
    below[i] = Math.floor(position + tolerance);
    if (position - below[i] > tolerance) share[i] = position - below[i];
  }
  return { below, share };
}

/** For each point, the first and the last span that it draws on. */
function reachOf({ below, share }: Places, spans: Span[]): [Int32Array, Int32Array] {
  const firsts = new Int32Array(below.length);
  const lasts = new Int32Array(below.length);
  for (let i = 0, first = 0; i < below.length; i++) {
    while (first > 0 && below[i] < spans[first - 1].start + spans[first - 1].shares.length) first--;
    while (below[i] >= spans[first].start + spans[first].shares.length) first++;
    const highest = share[i] > 0 ? below[i] + 1 : below[i];
    firsts[i] = first;
    lasts[i] = first + 1 < spans.length && highest >= spans[first + 1].start ? first + 1 : first;
  }
  return [firsts, lasts];
}

/** The weight that a block gives to the voxel `side` (0 or 1) above point `i` along an axis. */
function weightOf({ start, shares }: Span, { below, share }: Places, i: number, side: number): number {
  const at = below[i] + side - start;
  return at < 0 || at >= shares.length ? 0 : shares[at] * (side === 0 ? 1 - share[i] : share[i]);
}

function addBlock(sums: Float64Array, points: number[], places: Places[], block: Span[], values: Float32Array): void {
  const [xs, ys, zs] = places;
  const [x, y, z] = block;
  const row = x.shares.length;
  const plane = row * y.shares.length;
  for (const i of points) {
    const corner = xs.below[i] - x.start + (ys.below[i] - y.start) * row + (zs.below[i] - z.start) * plane;
    for (let k = 0; k < 2; k++) {
      const ofPlane = weightOf(z, zs, i, k);
      for (let j = 0; j < 2 && ofPlane > 0; j++) {
        const ofRow = ofPlane * weightOf(y, ys, i, j);
        for (let side = 0; side < 2 && ofRow > 0; side++) {
          const weight = ofRow * weightOf(x, xs, i, side);
          if (weight > 0) sums[i] += weight * values[corner + side + j * row + k * plane];
        }
      }
    }
  }
}

export class PackedVolume {
  readonly payload: Payload;
  /** Node puts other threads in its place. */
  unpack = async (block: PackedBlock): Promise<Float32Array> => unpackBlock(block);
  readonly #coding: Coding;
  readonly #spans: Span[][];
  readonly #blocks: Span[][];
  /** The least recently used comes first. */
  readonly #kept = new Map<number, Promise<Float32Array>>();

  constructor(payload: Payload) {
    const { grid, range, isSplit, step, correction, filter } = payload;
    this.payload = payload;
    this.#coding = { range, isSplit, step, correction, filter: filter && filterOf(filter) };
    this.#spans = spansOf(grid);
    this.#blocks = blocksOf(this.#spans);
  }

  /** The values [N] at `coords` [N, 3]. Only the blocks that they lie in are unpacked, each once. */
  async sample(coords: Float32Array): Promise<Float32Array> {
    const places = this.payload.grid.map((length, axis) => placesOf(coords, axis, length));
    const wanted = this.#pointsByBlock(places);
    const sums = new Float64Array(coords.length / 3);
    const coming = wanted.slice(0, AHEAD).map(([index]) => this.#valuesOf(index));
    for (const [turn, [index, points]] of wanted.entries()) {
      if (turn + AHEAD < wanted.length) coming.push(this.#valuesOf(wanted[turn + AHEAD][0]));
      addBlock(sums, points, places, this.#blocks[index], await coming.splice(0, 1)[0]);
    }
    return new Float32Array(sums);
  }

  /** `count` voxels from the flat index `first`: what `sample` gives at their centres, but a row at a time. */
  async voxels(first: number, count: number): Promise<Float32Array> {
    const [width, height] = this.payload.grid;
    const [xs, ys, zs] = this.#spans;
    const covering = (spans: Span[], at: number): number[] =>
      spans.flatMap(({ start, shares }, i) => (at >= start && at < start + shares.length ? i : []));
    const sums = new Float64Array(count);
    const pieces: { values: Promise<Float32Array>; add(values: Float32Array): void }[] = [];
    for (let row = Math.floor(first / width); row * width < first + count; row++) {
      const y = row % height;
      const z = Math.floor(row / height);
      for (const [j, k] of covering(zs, z).flatMap((k) => covering(ys, y).map((j) => [j, k]))) {
        const ofRow = zs[k].shares[z - zs[k].start] * ys[j].shares[y - ys[j].start];
        for (const [i, { start, shares }] of xs.entries()) {
          const to = row * width + start - first;
          const from = shares.length * (y - ys[j].start + ys[j].shares.length * (z - zs[k].start));
          const end = Math.min(shares.length, count - to);
          const add = (values: Float32Array): void => {
            for (let x = Math.max(0, -to); x < end; x++) sums[to + x] += ofRow * shares[x] * values[from + x];
          };
          if (end > Math.max(0, -to)) pieces.push({ values: this.#valuesOf(i + xs.length * (j + ys.length * k)), add });
        }
      }
    }
    for (const { values, add } of pieces) add(await values);
    return new Float32Array(sums);
  }

  /** In the order of the blocks, so that a point's sum does not depend on the other points. */
  #pointsByBlock(places: Places[]): [index: number, points: number[]][] {
    const [[x0, x1], [y0, y1], [z0, z1]] = places.map((along, axis) => reachOf(along, this.#spans[axis]));
    const [columns, rows] = this.#spans.map(({ length }) => length);
    const lists: number[][] = [];
    for (let i = 0; i < x0.length; i++) {
      for (let z = z0[i]; z <= z1[i]; z++) {
        for (let y = y0[i]; y <= y1[i]; y++) {
          for (let x = x0[i]; x <= x1[i]; x++) {
            const index = x + columns * (y + rows * z);
            lists[index] ??= [];
            lists[index].push(i);
          }
        }
      }
    }
    return lists.flatMap((points, index): [number, number[]][] => [[index, points]]);
  }

  #valuesOf(index: number): Promise<Float32Array> {
    const known = this.#kept.get(index);
    const values =
      known ??
      this.unpack({ bytes: this.payload.blocks[index], size: sizeOf(this.#blocks[index]), coding: this.#coding });
    if (!known) values.catch(() => this.#kept.delete(index)); // reported when its turn comes
    this.#kept.delete(index);
    this.#kept.set(index, values);
    // A plane in which two layers of blocks overlap needs all of both.
    const room = Math.max(KEPT_BLOCKS, 2 * this.#spans[0].length * this.#spans[1].length);
    if (this.#kept.size > room) this.#kept.delete([...this.#kept.keys()][0]);
    return values;
  }
}

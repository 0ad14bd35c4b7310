/**
 * The one matrix routine. A panel of one factor, a few vectors wide, is copied to contiguous memory. Then a tile of
 * sums stays in registers while single elements of the other factor multiply the panel's rows.
 */
import { product } from '../../../formats/array.ts';
import { address, type Counter, counters, inPieces, nest, type Processor } from './emit-loop.ts';
import { type Product, viewsOf } from './program.ts';

/** Floats in a panel. */
const PANEL = 16384;
const MAX_TILE_ROWS = 12;
/** An element that is not beside the last one costs about as much as this many multiply-adds of whole vectors. */
const STRIDED_COST = 4;

/** Which view is packed into panels, which gives single elements, and the axis along which vectors lie. */
interface Roles {
  packed: number;
  single: number;
  columns: Counter;
}

function unit(name: string): Counter {
  return { name, size: 1, strides: [0, 0, 0] };
}

function range(length: number): number[] {
  return [...new Array(length).keys()];
}

/** The length of the fewest, most nearly equal pieces of `size` that are at most `limit` long. */
function evenPiece(size: number, limit: number): number {
  return Math.ceil(size / Math.ceil(size / limit));
}

function cheapestRoles(axes: Counter[], lanes: number): Roles {
  const count = (some: Counter[]): number => product(some.map(({ size }) => size));
  const cost = ({ packed, columns }: Roles): number => {
    const moving = (view: number): number =>
      count(axes.filter(({ strides }) => strides[view] !== 0)) *
      (columns.strides[view] === 1 ? 1 / lanes : STRIDED_COST);
    return (count(axes) / columns.size) * Math.ceil(columns.size / lanes) + moving(packed) + moving(0);
  };
  const [usual, swapped] = [1, 2].map((single) => {
    const columns = axes.findLast(({ strides }) => strides[0] !== 0 && strides[single] === 0) ?? unit('column');
    return { packed: 3 - single, single, columns };
  });
  return cost(swapped) < cost(usual) ? swapped : usual;
}

export function emitProduct(step: Product, { lanes, registers }: Processor): string {
  const axes = counters(step.shape, viewsOf(step));
  const { packed, single, columns } = cheapestRoles(axes, lanes);
  const free = axes.filter((axis) => axis !== columns && axis.strides[0] !== 0);
  const batches = free.filter(({ strides }) => strides[packed] !== 0);
  const lines = free.filter(({ strides }) => strides[packed] === 0);
  const rows = lines.pop() ?? unit('row');
  const summed = [unit('once'), ...axes.filter(({ strides }) => strides[0] === 0)];
  const panelVectors = evenPiece(Math.ceil(columns.size / lanes), registers / 8);

  // A panel holds the last summed axes whole, and a block of the one before them. Any others repeat it.
  const depth = PANEL / (panelVectors * lanes);
  const depthFrom = (axis: number): number => product(summed.slice(axis).map(({ size }) => size));
  const cut = summed.findIndex((_, axis) => depthFrom(axis + 1) <= depth);
  const repeats = summed.slice(0, cut);
  const [blocked, ...whole] = summed.slice(cut);
  const block = evenPiece(blocked.size, Math.floor(depth / depthFrom(cut + 1)));
  const isLater = block < blocked.size || cut > 0 ? ['start', ...repeats.map(({ name }) => name)].join(' || ') : '0';
  const isDense = (view: number): boolean => columns.strides[view] <= 1;

  const panel = (width: number): string => {
    const vectors = range(Math.ceil(width / lanes));
    const height = evenPiece(rows.size, Math.min(MAX_TILE_ROWS, Math.floor((0.75 * registers) / vectors.length)));
    const place = (view: number, row: number, vector: number): string => {
      const offset = row * rows.strides[view] + vector * lanes * columns.strides[view];
      return `at + ${offset}, ${columns.strides[view]}, ${Math.min(lanes, width - vector * lanes)}`;
    };
    const each = (text: (row: number, vector: number) => string, row: number): string =>
      vectors.map((vector) => text(row, vector)).join(' ');
    const tile = (text: (row: number, vector: number) => string): string =>
      range(height)
        .map((row) => each(text, row))
        .join('\n');
    const overPanel = (view: number, body: string): string => `vf *w = panel;
      for (long ${blocked.name} = start; ${blocked.name} < end; ${blocked.name}++)
      ${nest(whole, `const float *at = ${address(view, axes)};\n${body}\nw += ${vectors.length};`)}`;
    const pack = isDense(packed)
      ? each((_, j) => `w[${j}] = load(${place(packed, 0, j)});`, 0)
      : `w[${vectors.length - 1}] = (vf){0}; move((float *)w, 1, at, ${columns.strides[packed]}, ${width}, 0);`;
    const multiply = tile((i, j) => `s${i}_${j} += at[${i * rows.strides[single]}] * w[${j}];`);
    // The last tile is moved back to end at the last row, and leaves alone the rows that are done.
    const overlap = height * Math.ceil(rows.size / height) - rows.size;
    const save = (i: number, j: number): string => {
      const sum = `s${i}_${j}`;
      const total = isLater === '0' ? sum : `(${isLater}) ? ${sum} + load(${place(0, i, j)}) : ${sum}`;
      return `${i < overlap ? `if (${rows.name} == next) ` : ''}store(${place(0, i, j)}, ${total});`;
    };
    // Sums that were live across a call would be kept in memory all along, so they are put there only now.
    const saveApart = `vf sums[] = {${tile((i, j) => `s${i}_${j},`)}};
      for (long i = next - ${rows.name}; i < ${height}; i++)
        move(at + i * ${rows.strides[0]}, ${columns.strides[0]},
          (float *)(sums + i * ${vectors.length}), 1, ${width}, ${isLater});`;
    const tiles = `for (long next = 0; next < ${rows.size}; next += ${height}) {
      const long ${rows.name} = next < ${rows.size - height} ? next : ${rows.size - height};
      ${tile((i, j) => `vf s${i}_${j} = {0};`)}
      ${overPanel(single, multiply)}
      float *at = ${address(0, axes)};
      ${isDense(0) ? tile(save) : saveApart}
    }`;
    return `{ ${overPanel(packed, pack)} }\n${nest(lines, tiles)}`;
  };

  const blocks = `for (long start = 0; start < ${blocked.size}; start += ${block}) {
    const long end = start + ${block} < ${blocked.size} ? start + ${block} : ${blocked.size};
    ${inPieces(columns, panelVectors * lanes, panel)}
  }`;
  return `vf panel[${block * depthFrom(cut + 1) * panelVectors}];\n${nest([...batches, ...repeats], blocks)}`;
}

// Telling a row of names or of units from a title and from data.
import type { Row } from './grid.ts';
import { isMissing, isSpoiltNumber, isUnit, splitQuantity } from './numbers.ts';

/** What a table's data looks like, from its last rows. */
export interface DataShape {
  sample: Row[];
  width: number;
  /** The positions of the columns that hold numbers. */
  numeric: number[];
  /** The columns are parted by spaces. */
  spaced: boolean;
}

export interface Header {
  names: Row;
  units?: Row;
}

const bracketed = /^[[(](.*)[\])]$/;
const noUnit = /^([-–—=]*|units?:?)$/i;

export function isValue(cell = ''): boolean {
  return splitQuantity(cell) !== undefined;
}

/** Cells up to the last that is not empty. */
export function filledWidth({ cells }: Row): number {
  return cells.findLastIndex(Boolean) + 1;
}

/** Splitting at spaces tears `V1 [V]` apart; this joins it again. */
function joinUnits(cells: string[]): string[] {
  return cells
    .join('\n')
    .replace(/\n(?=[[(])|(?<=[[(][^\])\n]{0,20})\n/g, ' ')
    .split('\n');
}

/** pandas heads an unnamed frame with an empty cell for its index, then 0, 1, 2, ... */
function isPandasDefault({ cells }: Row): boolean {
  return cells.length > 1 && cells.every((cell, i) => cell === (i ? String(i - 1) : ''));
}

/** A row's cells as names. A header that was typed by hand is often not parted as the data is. */
export function namesOf(row: Row, { spaced, width }: DataShape): string[] {
  if (isPandasDefault(row)) return row.cells.map((_, column) => (column ? `p${column}` : ''));
  const cells = spaced ? joinUnits(row.cells) : row.cells;
  if (row.text === undefined || cells.length === width) return cells;
  const text = row.text.trim();
  const others = [text.split(/[,;]/), text.split(/\s{2,}|\t/), joinUnits(text.split(/\s+/))];
  return others.find(({ length }) => length === width)?.map((cell) => cell.trim()) ?? cells;
}

export function unitsOf({ cells }: Row): string[] {
  return cells.map((cell) => (noUnit.test(cell) ? '' : cell.replace(bracketed, '$1')));
}

function isUnitsRow({ cells }: Row): boolean {
  if (cells.some((cell) => cell !== '1' && (isValue(cell) || isSpoiltNumber(cell)))) return false;
  const filled = cells.filter((cell) => !noUnit.test(cell));
  const known = filled.filter((cell) => bracketed.test(cell) || isUnit(cell));
  // Dashes alone say that no column has a unit; in one column, a dash is as likely a missing value.
  return known.length * 2 >= filled.length && (known.length > 0 || cells.length > 1);
}

/** Whether a row has a file name or a date like those in the data, so is data however bad its numbers are. */
function resemblesData({ cells }: Row, { sample, numeric }: DataShape): boolean {
  const form = (cell = ''): string => cell.replace(/\d+/g, '0');
  return cells.some(
    (cell, column) => /\d/.test(cell) && form(cell) === form(sample[0].cells[column]) && !numeric.includes(column),
  );
}

function isNames(row: Row, shape: DataShape): boolean {
  if (isPandasDefault(row)) return true;
  const cells = namesOf(row, shape);
  const overNumbers = shape.numeric.map((column) => cells[column] ?? '');
  if (overNumbers.some((cell) => isValue(cell) || isSpoiltNumber(cell)) || resemblesData(row, shape)) return false;
  // A title fills one cell, and so does the header of one column beside an index.
  const isTitle = cells.filter(Boolean).length === 1 && shape.numeric.some((column) => column > 0 && !cells[column]);
  return !isTitle && (overNumbers.length ? overNumbers : cells).some((cell) => !isMissing(cell) && !isValue(cell));
}

/** The header among the rows above the first whole row of data. */
export function findHeader(above: Row[], shape: DataShape): Header | undefined {
  const at = above.findLastIndex((row) => isNames(row, shape));
  if (at < 0) return undefined;
  const [before, row, after] = [above[at - 1], above[at], above[at + 1]];
  if (after && isUnitsRow(after) && !resemblesData(after, shape)) return { names: row, units: after };
  const isUnderNames = before && isUnitsRow(row) && isNames(before, shape) && filledWidth(before) >= shape.width;
  return isUnderNames ? { names: before, units: row } : { names: row };
}

/** numpy.savetxt writes its header as a comment. Only the last comments count, and only if they fit exactly. */
export function findCommentHeader(comments: Row[], shape: DataShape): Header | undefined {
  const fits = (row?: Row): row is Row => !!row && isNames(row, shape) && namesOf(row, shape).length === shape.width;
  const [before, last] = [comments.at(-2), comments.at(-1)];
  if (last && isUnitsRow(last) && fits(before)) return { names: before, units: last };
  return fits(last) ? { names: last } : undefined;
}

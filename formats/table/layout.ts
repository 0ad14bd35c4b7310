// Which rows of a grid are titles, header and data.
import { InputError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { Grid, Row } from './grid.ts';
import { type DataShape, filledWidth, findCommentHeader, findHeader, isValue, namesOf, unitsOf } from './header.ts';
import { isMissing, isSpoiltNumber } from './numbers.ts';

export interface TableLayout {
  /** One for each column, as written; absent without a header. */
  names?: string[];
  units?: string[];
  width: number;
  data: Row[];
  notes: string[];
}

function show({ cells }: Row, delimiter = ' '): string {
  return quote(cells.join(delimiter).trim());
}

/** The greater of equally common values. */
function commonest(values: number[]): number {
  const count = (value: number): number => values.filter((other) => other === value).length;
  return values.toSorted((a, b) => count(b) - count(a) || b - a)[0];
}

function findDataShape(rows: Row[], { delimiter }: Grid, name: string): DataShape {
  // Titles and lists of metadata come first, so the last rows with numbers are the surest to be data.
  const withValues = rows.filter((row) => row.cells.some(isValue));
  const sample = withValues.slice(withValues.length >> 1).slice(-9);
  if (sample.length === 0) {
    const last = rows.at(-1);
    const found = last ? `no numbers: line ${last.line} is ${show(last, delimiter)}` : 'no rows';
    throw new InputError(`${name} has ${found}. Give a row of names, then a row of numbers for each image.`);
  }
  const width = commonest(sample.map(filledWidth));
  const numeric = Array.from({ length: width }, (_, column) => column).filter(
    (column) => sample.filter((row) => isValue(row.cells[column])).length * 2 > sample.length,
  );
  return { sample, width, numeric, spaced: delimiter === ' ' };
}

function isWholeRow({ cells }: Row, { numeric }: DataShape): boolean {
  return numeric.length ? numeric.every((column) => isValue(cells[column])) : cells.some(isValue);
}

/** Above a table without a header: words, as opposed to a row of data with something wrong in it. */
function isTitle({ cells }: Row, { spaced, width, numeric }: DataShape): boolean {
  if (spaced && cells.length !== width) return /^\p{L}/u.test(cells[0]) && !isMissing(cells[0]);
  const isNumberLike = (cell: string): boolean => isValue(cell) || isSpoiltNumber(cell);
  return !cells.some(isNumberLike) && !numeric.some((column) => cells[column] && isMissing(cells[column]));
}

/** R, and pandas when it prints, number the rows in a column that the header leaves out. */
function hasUnnamedIndex(names: string[], data: Row[]): boolean {
  const first = Number(data[0].cells[0]);
  const counts = (row: Row, i: number): boolean =>
    filledWidth(row) === names.length + 1 && row.cells[0] === `${first + i}`;
  return data.length > 1 && (first === 0 || first === 1) && data.every(counts);
}

function checkWidths(data: Row[], width: number, { delimiter }: Grid, name: string): void {
  // With spaces, a missing cell shifts the rest. Elsewhere a short row ends in empty cells, which columns report.
  const row = data.find((row) => filledWidth(row) > width || (delimiter === ' ' && row.cells.length < width));
  if (!row) return;
  const remedy =
    delimiter === ','
      ? 'If commas are decimal marks or part of a text, quote those cells or part the columns with semicolons.'
      : 'Give every row one cell for each column, and quote text that has spaces in it.';
  const found = `${filledWidth(row)} cells where the table has ${width} columns`;
  throw new InputError(`${name}, line ${row.line} has ${found}: ${show(row, delimiter)}. ${remedy}`);
}

export function findLayout(grid: Grid, name: string): TableLayout {
  const rows = grid.rows.filter((row) => !row.isComment);
  const comments = grid.rows.filter((row) => row.isComment);
  const shape = findDataShape(rows, grid, name);
  const firstWhole = rows.findIndex((row) => row === shape.sample[0] || isWholeRow(row, shape));
  checkLimit(name, firstWhole, 'titleLines', 'lines above its first whole row of numbers', 'Remove or complete them.');
  const above = rows.slice(0, firstWhole);

  let header = findHeader(above, shape);
  const start = header
    ? rows.indexOf(header.units ?? header.names) + 1
    : rows.findIndex((row, i) => i === above.length || !isTitle(row, shape));
  const data = rows.slice(start);
  const commentsAbove = comments.filter(({ line }) => line < data[0].line);
  header ??= findCommentHeader(commentsAbove, shape);

  let names = header && namesOf(header.names, shape);
  if (names && hasUnnamedIndex(names, data)) names = ['', ...names];
  const width = names
    ? Math.max(names.findLastIndex(Boolean) + 1, Math.min(names.length, shape.width))
    : commonest(data.slice(-9).map(({ cells }) => cells.length));
  checkWidths(data, width, grid, name);

  const notes: string[] = [];
  const titles = rows.slice(0, start).filter((row) => row !== header?.names && row !== header?.units);
  const disabled = comments.filter((row) => row !== header?.names && isWholeRow(row, shape));
  if (titles.length) notes.push(`Skipped ${titles.length} line(s) above the table, from ${show(titles[0])}.`);
  if (disabled.length) notes.push(`Skipped ${disabled.length} commented-out row(s), from line ${disabled[0].line}.`);
  if (header?.names.isComment) notes.push(`The names come from the comment on line ${header.names.line}.`);
  if (!header && width > 1 && data[0].cells.every((cell, column) => cell === `${column}`)) {
    notes.push(`Line ${data[0].line} was read as data. If it is the default header of pandas, name the columns.`);
  }
  return { names, units: header?.units && unitsOf(header.units), width, data, notes };
}

// Which rows of a grid are titles, names, units and data.
import { InputError } from '../errors.ts';
import { type Grid, quote, type Row } from './grid.ts';
import { isMissing, isUnit, splitQuantity } from './numbers.ts';

export interface TableLayout {
  /** One for each column, as written; absent without a header. */
  names?: string[];
  units?: string[];
  width: number;
  data: Row[];
}

const bracketed = /^[[(](.*)[\])]$/;

function isValue(cell = ''): boolean {
  return splitQuantity(cell) !== undefined;
}

/** Cells up to the last that is not empty. */
function filledWidth({ cells }: Row): number {
  return cells.findLastIndex(Boolean) + 1;
}

function commonest(values: number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best))[0];
}

/** Splitting at spaces tears `V1 [V]` apart; this joins it again. */
function joinUnits(cells: string[]): string[] {
  if (cells.every((cell) => bracketed.test(cell))) return cells;
  return cells
    .join('\n')
    .replace(/\n(?=[[(])|(?<=[[(][^\])\n]{0,20})\n/g, ' ')
    .split('\n');
}

/** Splitting at spaces also tears a date from its time. */
function joinTimestamps(row: Row): Row {
  const joined = row.cells
    .join('\n')
    .replace(/(?<=\d[-/.]\d\d?[-/.]\d{2,4})\n(?=\d\d?:\d\d)|(?<=:\d\d)\n(?=[AP]M\b)/g, ' ');
  return { ...row, cells: joined.split('\n') };
}

function isUnitsRow({ cells }: Row): boolean {
  const isBlank = (cell: string): boolean => /^([-–—]?|units?:?)$/i.test(cell);
  const known = cells.filter((cell) => bracketed.test(cell) || isUnit(cell)).length;
  const filled = cells.filter((cell) => !isBlank(cell)).length;
  return known > 0 && known * 2 >= filled && !cells.some((cell) => isValue(cell) && cell !== '1');
}

/** The header that pandas writes for an unnamed frame with its index: an empty cell, then 0, 1, 2, ... */
function isDefaultHeader({ cells }: Row): boolean {
  return cells.length > 1 && cells.every((cell, i) => cell === (i ? String(i - 1) : ''));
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
  throw new InputError(
    `${name}, line ${row.line} has ${found}: ${quote(row.cells.join(delimiter ?? ' | '))}. ${remedy}`,
  );
}

export function findLayout(grid: Grid, name: string, notes: string[]): TableLayout {
  const spaced = grid.delimiter === ' ';
  const rows = grid.rows.filter((row) => !row.isComment);
  if (rows.length === 0) throw new InputError(`${name} has no rows. Give a row of names, then one row per image.`);

  // The later rows with numbers in them show what data looks like.
  const withValues = rows.filter((row) => row.cells.some(isValue));
  const sample = withValues.slice(withValues.length >> 1).slice(0, 200);
  if (sample.length === 0) {
    if (rows.length === 1)
      throw new InputError(`${name} has only the line ${quote(rows[0].cells.join(' '))}. Add rows of numbers.`);
    throw new InputError(
      `${name} has no numbers: line ${rows[1].line} is ${quote(rows[1].cells.join(' '))}. Give one column of numbers per setting.`,
    );
  }
  const dataWidth = commonest(sample.map(filledWidth));
  const numeric = Array.from({ length: dataWidth }, (_, column) => column).filter(
    (column) => sample.filter((row) => isValue(row.cells[column])).length * 2 > sample.length,
  );
  const isData = (row: Row): boolean =>
    numeric.length ? numeric.every((column) => isValue(row.cells[column])) : row.cells.some(isValue);
  const namesOf = (row: Row): string[] => (spaced ? joinUnits(row.cells) : row.cells);
  const isNames = (row: Row): boolean => {
    const cells = namesOf(row);
    const named = cells.filter((cell) => !isMissing(cell) && !isValue(cell)).length;
    // A title has one cell, unless the table has one column beside an index.
    const isTitle =
      cells.filter(Boolean).length === 1 && numeric.filter((column) => column > 0 && !cells[column]).length > 0;
    return named > 0 && !isTitle && !numeric.some((column) => isValue(cells[column]));
  };

  const firstData = rows.findIndex(isData);
  const above = rows.slice(0, firstData < 0 ? rows.indexOf(sample[0]) : firstData);
  let header = above.findLast((row) => isNames(row) || isDefaultHeader(row));
  let units: Row | undefined;
  if (header) {
    const [before, after] = [-1, 1].map((step) => above[above.indexOf(header as Row) + step]);
    if (after && isUnitsRow(after)) units = after;
    else if (before && isUnitsRow(header) && isNames(before) && filledWidth(before) >= dataWidth) {
      [header, units] = [before, header];
    }
  }
  const isTitle = (row: Row): boolean =>
    !row.cells.some(isValue) || (spaced && !isValue(row.cells[0]) && row.cells.length !== dataWidth);
  const firstUntitled = above.findIndex((row) => !isTitle(row));
  const start = header ? rows.indexOf(units ?? header) + 1 : firstUntitled < 0 ? above.length : firstUntitled;
  let data = rows.slice(start);

  if (!header) {
    // numpy.savetxt writes the header as a comment.
    const remarks = grid.rows.filter((row) => row.isComment && row.line < data[0].line);
    const fits = (row?: Row): row is Row => row !== undefined && isNames(row) && namesOf(row).length === dataWidth;
    const [before, last] = [remarks.at(-2), remarks.at(-1)];
    if (fits(before) && last && isUnitsRow(last)) [header, units] = [before, last];
    else if (fits(last)) header = last;
    if (header) notes.push(`The names come from the comment on line ${header.line}.`);
  }
  const skipped = rows.slice(0, start).filter((row) => row !== header && row !== units);
  if (skipped.length)
    notes.push(`Skipped ${skipped.length} line(s) above the table, from ${quote(skipped[0].cells.join(' ').trim())}.`);
  const disabled = grid.rows.filter((row) => row.isComment && row !== header && isData(row));
  if (disabled.length) notes.push(`Skipped ${disabled.length} commented-out row(s), from line ${disabled[0].line}.`);

  let names = header && !isDefaultHeader(header) ? namesOf(header) : undefined;
  if (header && !names) names = header.cells.map((_, column) => (column ? `p${column}` : ''));
  if (spaced && names && names.length < dataWidth) data = data.map(joinTimestamps);
  // R, and pandas when it prints, leave out the name of the index column.
  const counts = data.length > 1 && data.every((row, i) => Number(row.cells[0]) - Number(data[0].cells[0]) === i);
  if (names && counts && names.length === data[0].cells.length - 1 && /^[01]$/.test(data[0].cells[0]))
    names = ['', ...names];
  const width = names
    ? Math.max(names.findLastIndex(Boolean) + 1, spaced ? 0 : Math.min(names.length, dataWidth))
    : dataWidth;
  checkWidths(data, width, grid, name);
  return {
    names,
    units: units?.cells.map((cell) => (/^([-–—]|units?:?)$/i.test(cell) ? '' : cell.replace(bracketed, '$1'))),
    width,
    data,
  };
}

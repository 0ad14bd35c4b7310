// Cells to typed, named columns.
import { InputError, quote } from '../errors.ts';
import { checkTableSize, type Grid, type Row } from './grid.ts';
import { findLayout } from './layout.ts';
import {
  fits,
  isMissing,
  isSpoiltNumber,
  isUnit,
  type Mark,
  parseNumber,
  provenMark,
  splitQuantity,
  toHalfWidth,
} from './numbers.ts';

export type Column = { name: string; unit: string } & (
  | { kind: 'number'; values: Float64Array }
  | { kind: 'text'; values: string[] }
);

/** Named columns of equal length, such as the settings of a scan. */
export interface Table {
  columns: Column[];
  rows: number;
  /** Without a header, the columns of numbers are named p1, p2, ... */
  hasHeader: boolean;
  /** What was skipped or assumed, one sentence each, for the user to see. */
  notes: string[];
}

interface Context {
  file: string;
  data: Row[];
  delimiter?: string;
  /** The decimal marks that the table's numbers prove. */
  marks: Set<Mark>;
  notes: string[];
}

interface RawColumn {
  name: string;
  unit: string;
  cells: string[];
}

/** Columns that are text even when their cells are digits, such as a Unix time or a file named 0007. */
const textNames =
  /^(time[ _-]?stamp|date([ _-]?time)?|comments?|notes?|remarks?|file([ _-]?name)?|(image|img)([ _-]?(file|name))?)$/i;

/** `V1 [V]` and `V1 (V)` give a name and a unit. In `f(x)` the brackets are part of the name. */
export function splitHeading(heading: string): { name: string; unit: string } {
  // An apostrophe is what keeps a name such as -x from being a formula in the CSV that we write.
  const text = toHalfWidth(heading)
    .replace(/^'(?=[=+\-@])/, '')
    .replace(/\s+/g, ' ')
    .normalize('NFC');
  const match = text.length < 400 && /^(.*\S)( ?)(?:\[([^[\]]*)\]|\(([^()]*)\))$/.exec(text);
  if (!match) return { name: text, unit: '' };
  const [, name, space, square, round] = match;
  const unit = (square ?? round).trim();
  const isPartOfName = /^\d+$/.test(unit) ? !space : !space && round !== undefined && !isUnit(unit);
  return isPartOfName ? { name: text, unit: '' } : { name, unit };
}

export function checkNames(columns: { name: string }[], file: string): void {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.has(name)) throw new InputError(`${file} has two columns named ${quote(name)}. Rename one of them.`);
    seen.add(name);
  }
}

function holdsNumbers({ name, cells }: RawColumn): boolean {
  if (textNames.test(name)) return false;
  const others = cells.filter((cell) => !splitQuantity(cell) && !isSpoiltNumber(cell));
  const numbers = cells.length - others.length;
  const words = others.filter((cell) => !isMissing(cell)).length;
  return numbers > 0 ? numbers >= words : words === 0 && cells.some((cell) => /nan|inf|#/i.test(cell));
}

/** A switch is a setting like any other. */
function switchesToNumbers(column: RawColumn, notes: string[]): RawColumn {
  const isSwitch = (cell: string): boolean => /^(true|false)$/i.test(cell);
  if (!column.cells.some(isSwitch) || !column.cells.every((cell) => isSwitch(cell) || isMissing(cell))) return column;
  notes.push(`In column ${quote(column.name)}, true and false were read as 1 and 0.`);
  return { ...column, cells: column.cells.map((cell) => cell.replace(/^true$/i, '1').replace(/^false$/i, '0')) };
}

function textColumn({ name, unit, cells }: RawColumn, notes: string[]): Column {
  if (!cells.some(Boolean)) notes.push(`Column ${quote(name)} is empty.`);
  else if (cells.every(splitQuantity)) notes.push(`Column ${quote(name)} was read as text because of its name.`);
  return { name, unit, kind: 'text', values: cells };
}

/** The decimal marks that the columns prove, each by its first telling number. */
function provenMarks(columns: RawColumn[]): Set<Mark> {
  const markOf = (cell = ''): Mark | undefined => provenMark(splitQuantity(cell)?.[0] ?? '');
  return new Set(columns.flatMap(({ cells }) => markOf(cells.find(markOf)) ?? []));
}

function cellError({ file, data }: Context, column: RawColumn, row: number, problem: string): InputError {
  const cell = column.cells[row];
  const found = cell ? quote(cell) : 'the empty cell';
  return new InputError(`${file}, line ${data[row].line}, column ${quote(column.name)}: ${found} ${problem}`);
}

/** The column's decimal mark. 1,234 is read only when other numbers show what its comma means. */
function decimalMark(column: RawColumn, numbers: string[], context: Context): Mark {
  const { marks, delimiter, notes } = context;
  if (!delimiter && !numbers.some((cell) => cell.includes(','))) return '.';
  const own = provenMark(numbers.find(provenMark) ?? '');
  const mark = own ?? (marks.size === 1 ? [...marks][0] : '.');
  const clash = numbers.findIndex((cell) => !fits(cell, mark));
  if (clash >= 0) {
    const problem = `does not use "${mark}" as its decimal mark, as others do. Use one mark throughout.`;
    throw cellError(context, column, clash, problem);
  }
  const group = mark === '.' ? ',' : '.';
  const grouped = numbers.findIndex((cell) => cell.includes(group));
  if (grouped >= 0 && !numbers.some((cell) => cell.includes(group) && provenMark(cell))) {
    const [whole, fraction] = [mark, group].map((as) => parseNumber(numbers[grouped], as as Mark));
    const remedy = 'Write it without a thousands separator, or with a fourth decimal.';
    throw cellError(context, column, grouped, `could be ${fraction} or ${whole}. ${remedy}`);
  }
  const doubtful = marks.size === 0 && delimiter === ';' && numbers.find((cell) => cell.includes('.'));
  if (doubtful) notes.push(`In column ${quote(column.name)}, the point in ${doubtful} was read as a decimal point.`);
  return mark;
}

function numberColumn(column: RawColumn, context: Context): Column {
  const quantities = column.cells.map((cell, row) => {
    const quantity = splitQuantity(cell);
    if (!quantity)
      throw cellError(context, column, row, 'is not a finite number. Give a number, or remove the row and its image.');
    return quantity;
  });
  const unit = column.unit || quantities[0][1];
  const odd = quantities.findIndex(([, written]) => written !== unit && (written !== '' || !column.unit));
  if (odd >= 0)
    throw cellError(context, column, odd, 'is not in the same unit as the rest. Give plain numbers in one unit.');
  const numbers = quantities.map(([number]) => number);
  const mark = decimalMark(column, numbers, context);
  const values = Float64Array.from(numbers, (number) => parseNumber(number, mark));
  const huge = values.findIndex((value) => !Number.isFinite(value));
  if (huge >= 0) throw cellError(context, column, huge, 'is too large for a number. Correct it.');
  return { name: column.name, unit, kind: 'number', values };
}

/** pandas writes its index under an empty name, and reads that back as "Unnamed: 0". */
function isIndex({ name, cells }: RawColumn, position: number): boolean {
  if (/^Unnamed: \d/.test(name) || (name === '' && position === 0)) return cells.every((cell) => /^\d+$/.test(cell));
  const first = Number(cells[0]);
  return (
    position === 0 &&
    /^(index|#)$/i.test(name) &&
    first <= 1 &&
    cells.every((cell, row) => Number(cell) === first + row)
  );
}

export function tableFromGrid(grid: Grid, file: string): Table {
  const { names, units, width, data, ...layout } = findLayout(grid, file);
  const notes = [...grid.notes, ...layout.notes];
  checkTableSize(file, width * data.length, width);
  const raw = Array.from({ length: width }, (_, position): RawColumn => {
    const { name, unit } = splitHeading(names?.[position] ?? '');
    return { name, unit: unit || (units?.[position] ?? ''), cells: data.map(({ cells }) => cells[position] ?? '') };
  })
    .filter(({ name, cells }) => name || cells.some(Boolean))
    .filter((column, position, all) => {
      if (!names || all.length === 1 || !isIndex(column, position)) return true;
      notes.push(`Dropped column ${position + 1}, which only numbers the rows.`);
      return false;
    })
    .map((column) => switchesToNumbers(column, notes));

  const numeric = new Set(raw.filter(holdsNumbers));
  const counts = { p: 0, text: 0 };
  for (const column of raw) {
    const prefix = numeric.has(column) ? 'p' : 'text';
    counts[prefix]++;
    column.name ||= `${prefix}${counts[prefix]}`;
  }
  checkNames(raw, file);
  const context = { file, data, delimiter: grid.delimiter, marks: provenMarks([...numeric]), notes };
  const columns = raw.map((column) =>
    numeric.has(column) ? numberColumn(column, context) : textColumn(column, notes),
  );
  return { columns, rows: data.length, hasHeader: names !== undefined, notes };
}

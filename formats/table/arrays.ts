// NumPy arrays as tables: a matrix, a vector, or a structured array by its fields.

import { product } from '../array.ts';
import { InputError, quote } from '../errors.ts';
import type { LazyArray } from '../frames.ts';
import { realValues } from '../missing.ts';
import { openNpy } from '../npy.ts';
import { type Dtype, type Literal, type NpyHeader, parseDtype, readNpyHeader } from '../npy-header.ts';
import { decodeSamples } from '../samples.ts';
import { type ByteSource, damaged, latin1 } from '../source.ts';
import { type Column, checkNames, splitHeading, type Table } from './columns.ts';
import { checkTableSize } from './grid.ts';

function checkShape(shape: number[], axes: number, name: string): void {
  if (shape.length < 1 || shape.length > axes || product(shape) === 0) {
    throw new InputError(
      `${name} has shape (${shape.join(', ')}). A table is (n, settings) or (n,), with one row per image.`,
    );
  }
}

function numberColumn(heading: string, values: Float64Array, file: string): Column {
  const row = values.findIndex((value) => !Number.isFinite(value));
  if (row >= 0) {
    throw new InputError(
      `${file}, row ${row + 1}, column ${quote(heading)}: ${values[row]} is not a finite number. ` +
        `Give a number, or remove the row and its image.`,
    );
  }
  return { ...splitHeading(heading), kind: 'number', values };
}

export function tableFromMatrix({ shape: given, read, isColumnMajor, meaning }: LazyArray, name: string): Table {
  // MATLAB's vectors are rows unless one asks for a column.
  const shape = isColumnMajor && given[0] === 1 ? given.slice(1) : given;
  checkShape(shape, 2, name);
  const [rows, width = 1] = shape;
  checkTableSize(name, rows * width, width);
  const stored = read(0, rows * width);
  const data = meaning ? realValues(stored, meaning) : stored;
  const valuesOf = (column: number): Float64Array =>
    new Float64Array(rows).map((_, row) => data[isColumnMajor ? column * rows + row : row * width + column]);
  const columns = Array.from({ length: width }, (_, column) => numberColumn(`p${column + 1}`, valuesOf(column), name));
  return { columns, rows, hasHeader: false, notes: [] };
}

function parseField(field: Literal, name: string): { heading: string; dtype: Dtype } {
  if (!Array.isArray(field) || field.length < 2) throw damaged(name, 'its list of fields cannot be read');
  // A field with a title is ((title, name), type).
  const heading = String(Array.isArray(field[0]) ? field[0][1] : field[0]);
  if (field.length > 2 || Array.isArray(field[1])) {
    throw new InputError(`${name}: field ${quote(heading)} holds several values in each row. Give each its own field.`);
  }
  return { heading, dtype: parseDtype(field[1], name) };
}

function decodeString(bytes: Uint8Array, { kind, littleEndian }: Dtype): string {
  const codes = kind === 'U' ? Array.from(decodeSamples(bytes, 'uint32', littleEndian)) : undefined;
  const text = codes?.map((code) => String.fromCodePoint(code > 0x10ffff ? 0xfffd : code)).join('') ?? latin1(bytes);
  return text.replaceAll('\0', '');
}

function tableFromRecords(source: ByteSource, { shape, offset }: NpyHeader, descr: Literal[]): Table {
  const { name } = source;
  checkShape(shape, 1, name);
  const [rows] = shape;
  checkTableSize(name, rows * descr.length, descr.length);
  const fields = descr.map((field) => parseField(field, name));
  const rowBytes = fields.reduce((total, { dtype }) => total + dtype.bytes, 0);
  const records = source.read(offset, rows * rowBytes);
  const table: Table = { columns: [], rows, hasHeader: true, notes: [] };
  let next = 0;
  for (const { heading, dtype } of fields) {
    const start = next;
    next += dtype.bytes;
    const cell = (row: number): Uint8Array => records.subarray(row * rowBytes + start, row * rowBytes + next);
    if (dtype.type) {
      const gathered = new Uint8Array(rows * dtype.bytes);
      for (let row = 0; row < rows; row++) gathered.set(cell(row), row * dtype.bytes);
      table.columns.push(
        numberColumn(heading, new Float64Array(decodeSamples(gathered, dtype.type, dtype.littleEndian)), name),
      );
    } else if (dtype.kind === 'U' || dtype.kind === 'S') {
      const values = Array.from({ length: rows }, (_, row) => decodeString(cell(row), dtype));
      table.columns.push({ ...splitHeading(heading), kind: 'text', values });
    } else if (heading) table.notes.push(`Dropped field ${quote(heading)}, which holds neither real numbers nor text.`);
  }
  if (table.columns.length === 0) throw new InputError(`${name} has no field of numbers. Give one per setting.`);
  checkNames(table.columns, name);
  return table;
}

export function tableFromNpy(source: ByteSource): Table {
  const header = readNpyHeader(source);
  if (Array.isArray(header.descr)) return tableFromRecords(source, header, header.descr);
  checkShape(header.shape, 2, source.name);
  return tableFromMatrix(openNpy(source), source.name);
}

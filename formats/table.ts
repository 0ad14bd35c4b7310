import { InputError } from './errors.ts';
import { checkTextSize } from './limits.ts';
import { sniffSource } from './sniff.ts';
import { type ByteSource, memorySource } from './source.ts';
import { type Table, tableFromGrid } from './table/columns.ts';
import { splitDelimited } from './table/delimited.ts';
import { decodeWithEncoding } from './text.ts';

/** `member` names a workbook's sheet or an archive's array. */
export async function tableFromSource(source: ByteSource, member?: string): Promise<Table> {
  const { name } = source;
  const format = sniffSource(source);
  if (format === 'zip') return (await import('./table/archive.ts')).tableFromArchive(source, member);
  if (member) throw new InputError(`${name} has no sheets or named arrays, so no "${member}". Give its name alone.`);
  if (format === 'npy') return (await import('./table/arrays.ts')).tableFromNpy(source);
  if (format === 'xls') {
    throw new InputError(`${name} is an old .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.`);
  }
  if (format) {
    throw new InputError(
      `${name} is in ${format.toUpperCase()} format, but a table is needed here. Give CSV, .xlsx or .npy.`,
    );
  }
  checkTextSize(name, source.size);
  const { text, encoding } = decodeWithEncoding(source.read(0, source.size), name);
  const grid = splitDelimited(text, name);
  const guessed = encoding === 'windows-1252' && /\S{0,20}[^ -~\s]\S{0,20}/.exec(text);
  if (guessed) grid.notes.push(`The file is not UTF-8, so it was read as Windows-1252: "${guessed[0]}".`);
  return tableFromGrid(grid, name);
}

/** A table of settings from delimited text, an .xlsx workbook or a NumPy array. Every number in it is finite. */
export function decodeTable(bytes: Uint8Array, name: string): Promise<Table> {
  return tableFromSource(memorySource(bytes, name));
}

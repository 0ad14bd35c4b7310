import { InputError } from './errors.ts';
import { checkTextSize } from './limits.ts';
import { chooseTable } from './members.ts';
import { sniffSource } from './sniff.ts';
import { type ByteSource, memorySource } from './source.ts';
import { type Table, tableFromGrid } from './table/columns.ts';
import { splitDelimited } from './table/delimited.ts';
import { decodeWithEncoding, UNREADABLE, unknownEncoding } from './text.ts';

/** `member` names a workbook's sheet or an archive's array. */
export async function tableFromSource(source: ByteSource, member?: string): Promise<Table> {
  const { name } = source;
  const format = sniffSource(source);
  if (format === 'zip') return (await import('./table/archive.ts')).tableFromArchive(source, member);
  if (format === 'mat') {
    const { tableFromMatrix } = await import('./table/arrays.ts');
    return tableFromMatrix((await import('./matlab.ts')).openMat(source, member, chooseTable), name);
  }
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
  const table = tableFromGrid(grid, name);
  if (encoding !== 'unknown') return table;
  const used = table.columns.flatMap((column) => {
    if (column.kind === 'number') return [column.name, column.unit];
    return /file|image|img|path/i.test(column.name) || /\.[a-z]{3,4}$/i.test(column.values[0]) ? column.values : [];
  });
  if (used.some((word) => word.includes(UNREADABLE))) throw unknownEncoding(text, name);
  return {
    ...table,
    notes: [...table.notes, 'Some words are in an unknown encoding, but no setting depends on them.'],
  };
}

/** A table of settings from delimited text, an .xlsx workbook or a NumPy array. Every number in it is finite. */
export function decodeTable(bytes: Uint8Array, name: string): Promise<Table> {
  return tableFromSource(memorySource(bytes, name));
}

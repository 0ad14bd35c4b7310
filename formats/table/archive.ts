// Tables inside zip files: workbooks and .npz archives.
import { InputError } from '../errors.ts';
import { chooseTable } from '../members.ts';
import { openNpzMember } from '../npz.ts';
import type { ByteSource } from '../source.ts';
import { openZip } from '../zip.ts';
import { tableFromNpy } from './arrays.ts';
import { type Table, tableFromGrid } from './columns.ts';
import { readWorkbook } from './xlsx.ts';

export async function tableFromArchive(source: ByteSource, member?: string): Promise<Table> {
  const { name } = source;
  const archive = openZip(source);
  const has = (pattern: RegExp): boolean => archive.some(({ path }) => pattern.test(path));
  if (has(/^xl\/workbook\.xml$/i)) return tableFromGrid(await readWorkbook(archive, name, member), name);
  if (has(/^(content\.xml|xl\/workbook\.bin|Index\/Document\.iwa)$/)) {
    throw new InputError(`${name} is an .ods, .xlsb or Numbers file, which is not read. Save it as .xlsx or CSV.`);
  }
  return tableFromNpy(openNpzMember(archive, name, member, chooseTable));
}

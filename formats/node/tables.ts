import { chooseTable } from '../members.ts';
import { sniffSource } from '../sniff.ts';
import { tableFromMatrix } from '../table/arrays.ts';
import type { Table } from '../table/columns.ts';
import { tableFromSource } from '../table.ts';
import { openFile, splitMember } from './file-source.ts';

async function readHdf5Table(file: string, member?: string): Promise<Table> {
  const array = (await import('./hdf5/open.ts')).openHdf5(file, { member }, chooseTable);
  try {
    return tableFromMatrix(array, array.name);
  } finally {
    array.close();
  }
}

/** Reads only the table, so it may share a file with a stack of any size. */
export async function readTableFile(path: string): Promise<Table> {
  const { file, member } = splitMember(path);
  const source = openFile(file);
  try {
    return await (sniffSource(source) === 'hdf5' ? readHdf5Table(file, member) : tableFromSource(source, member));
  } finally {
    source.close();
  }
}

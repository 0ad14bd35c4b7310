import { sniff } from './sniff.ts';
import { memorySource } from './source.ts';
import { tableFromGrid } from './table/columns.ts';
import { splitDelimited } from './table/delimited.ts';
import { decodeText } from './text.ts';

export type Column = { name: string; unit: string } & (
  | { kind: 'number'; values: Float64Array }
  | { kind: 'text'; values: string[] }
);

export interface Table {
  columns: Column[];
  rows: number;
  /** Without a header, the columns of numbers are named p1, p2, ... */
  hasHeader: boolean;
  /** What was skipped or assumed, one sentence each, for the user to see. */
  notes: string[];
}

/** A table of settings from delimited text, an .xlsx workbook or an .npy array. Every number in it is finite. */
export async function decodeTable(bytes: Uint8Array, name: string): Promise<Table> {
  const format = sniff(bytes);
  if (format === 'npy') return (await import('./table/arrays.ts')).tableFromNpy(memorySource(bytes, name));
  return tableFromGrid(splitDelimited(await decodeText(bytes, name), name), name);
}

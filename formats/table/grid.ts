// A table's cells before they have meaning: what text files and workbooks have in common.
import { checkLimit } from '../limits.ts';

export interface Row {
  /** From 1, as an editor or a spreadsheet shows it. */
  line: number;
  /** Trimmed, and not all empty. */
  cells: string[];
  /** The line began with `#`, which is not in its cells. */
  isComment?: boolean;
  /** As written, for a comment or a line parted by spaces, which may turn out to be a header parted otherwise. */
  text?: string;
}

export interface Grid {
  rows: Row[];
  /** Absent for a workbook. A space stands for any run of blanks. */
  delimiter?: string;
  notes: string[];
}

export function checkTableSize(name: string, cells: number, columns: number): void {
  checkLimit(name, columns, 'tableColumns', 'or more columns', 'Give one row per image and one column per setting.');
  checkLimit(name, cells, 'tableCells', 'or more cells', 'Split it.');
}

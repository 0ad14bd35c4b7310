// Text to rows of cells. Written here because messages need each row's line, and columns may be parted by spaces.
import { InputError } from '../errors.ts';
import { limits } from '../limits.ts';
import { checkTableSize, type Grid, type Row } from './grid.ts';
import { isNumber, splitQuantity } from './numbers.ts';

/** In order of preference. A space stands for any run of spaces and tabs. */
const delimiters = ['\t', ';', ',', '|', ' '];
/** Not Excel's #N/A or #DIV/0!, which are cells. */
const comment = /[ \t]*(?:#(?!N\/A|[A-Z/0]+[!?])|%|\/\/)[#%]*([^\n]*)/y;
const sampleLines = 40;

/** Where the quoted cell that opens at `start` closes, or -1. */
function closingQuote(text: string, start: number): number {
  let at = text.indexOf('"', start + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

/** The cells of the row at `start`, and where it ends. `unclosed` is set if a quote never closes. */
function splitRow(text: string, start: number, delimiter: string): { cells: string[]; end: number; unclosed?: true } {
  const isBlank = (char: string): boolean => char === ' ' || (char === '\t' && delimiter !== '\t');
  const endsCell = (char: string): boolean =>
    char === delimiter || char === '\n' || (delimiter === ' ' && char === '\t');
  const cells: string[] = [];
  for (let at = start; ; at++) {
    while (isBlank(text[at])) at++;
    if (delimiter === ' ' && (at >= text.length || text[at] === '\n')) return { cells, end: at };
    let quoted = '';
    if (text[at] === '"') {
      const close = closingQuote(text, at);
      if (close < 0) return { cells, end: text.length, unclosed: true };
      quoted = text.slice(at + 1, close).replaceAll('""', '"');
      at = close + 1;
    }
    const from = at;
    while (at < text.length && !endsCell(text[at])) at++;
    cells.push((quoted + text.slice(from, at)).trim());
    if (at >= text.length || text[at] === '\n' || cells.length > limits.tableColumns) return { cells, end: at };
  }
}

/** How well a delimiter explains the lines: the digits that it leaves in cells that are numbers. */
function score(lines: string[], delimiter: string): number {
  const rows = lines.map((line) => splitRow(line, 0, delimiter).cells).filter((cells) => cells.length > 1);
  if (rows.length * 2 < lines.length) return -1;
  const cells = rows.flat();
  // Spaces also occur inside the cells of other tables, so they count only if no other delimiter is left over.
  if (delimiter === ' ' && cells.filter((cell) => /[,;|]/.test(cell) && !isNumber(cell)).length * 2 > lines.length) {
    return -1;
  }
  const numbers = cells.map((cell) => splitQuantity(cell)?.[0] ?? '');
  // Cut at its commas, "1,5 200,5" leaves "5 200", which is not five thousand two hundred.
  return numbers
    .filter((number) => delimiter !== ',' || !number.includes(' '))
    .join('')
    .replace(/\D/g, '').length;
}

function detectDelimiter(text: string): string {
  const lines = text
    .slice(-(2 ** 20))
    .split('\n')
    .filter((line) => line.trim() && !commentAt(line, 0))
    .slice(-sampleLines);
  // Titles and headers come first, so the later lines with digits in them are the surest to be data.
  const withDigits = lines.filter((line) => /\d/.test(line));
  const data = withDigits.length ? withDigits.slice(withDigits.length >> 1) : lines;
  const scores = delimiters.map((delimiter) => score(data, delimiter));
  const spaces = scores.pop() ?? -1;
  const best = Math.max(...scores);
  const explicit = delimiters[scores.indexOf(best)];
  if (best < 0) return spaces > 0 && !data.every((line) => splitQuantity(line.trim())?.[1]) ? ' ' : '\t';
  if (spaces <= best) return explicit;
  // Digits in a comment column must not turn a table with tabs into one with spaces.
  const allNumbers = data.every((line) => line.trim().split(/\s+/).every(isNumber));
  return explicit === '\t' && !allNumbers ? explicit : ' ';
}

function commentAt(text: string, at: number): RegExpExecArray | null {
  comment.lastIndex = at;
  return comment.exec(text);
}

function splitRows(text: string, delimiter: string, name: string): Row[] {
  const rows: Row[] = [];
  let total = 0;
  for (let at = 0, line = 1; at < text.length; ) {
    const remark = commentAt(text, at);
    const { cells, end, unclosed } = remark
      ? { cells: splitRow(remark[1], 0, delimiter).cells, end: at + remark[0].length, unclosed: false }
      : splitRow(text, at, delimiter);
    if (unclosed) throw new InputError(`${name}, line ${line}: a quotation mark is never closed. Close or remove it.`);
    if (cells.some(Boolean)) {
      const written = remark?.[1] ?? (delimiter === ' ' ? text.slice(at, end) : undefined);
      rows.push({ line, cells, isComment: remark !== null, text: written });
      total += cells.length;
      checkTableSize(name, total, cells.length);
    }
    for (; at <= end; at++) if (text[at] === '\n') line++;
  }
  return rows;
}

/** One column of decimal commas under a lone name looks like two columns under a title. */
function isOneColumn(rows: Row[]): boolean {
  const [first, ...rest] = rows.filter((row) => !row.isComment);
  return (
    first?.cells.length === 1 &&
    !isNumber(first.cells[0]) &&
    rest.some(({ cells }) => cells.length === 2) &&
    rest.every(({ cells }) => /^[+\-−]?\d+(,\d+(e[+-]?\d+)?)?$/i.test(cells.join(',')))
  );
}

/** Splitting at spaces tears a date from its time. They are joined again, unless the header names both. */
function joinTimestamps(rows: Row[]): Row[] {
  if (rows.some(({ text }) => /\b(date|day)\S{0,20}\s+time\b/i.test(text ?? ''))) return rows;
  const seam = /(?<=\d[-/.]\d\d?[-/.]\d{2,4})\r(?=\d\d?:\d\d)|(?<=:\d\d)\r(?=[AP]M\b)/g;
  return rows.map((row) => ({ ...row, cells: row.cells.join('\r').replace(seam, ' ').split('\r') }));
}

export function splitDelimited(source: string, name: string): Grid {
  let text = source.replace(/\r\n?/g, '\n');
  // Excel's way to state the delimiter. The line is emptied, not removed, to keep the numbering.
  const stated = /^"?sep=(.)"?[,;\t]*$/im.exec(text.slice(0, 20));
  if (stated) text = text.replace(stated[0], '');
  const delimiter = stated?.[1] ?? detectDelimiter(text);
  const rows = splitRows(text, delimiter, name);
  if (delimiter === ',' && !stated && isOneColumn(rows)) {
    const notes = ['The header has one name, so the commas below it were read as decimal commas.'];
    return { rows: splitRows(text, '\t', name), delimiter: '\t', notes };
  }
  return { rows: delimiter === ' ' ? joinTimestamps(rows) : rows, delimiter, notes: [] };
}

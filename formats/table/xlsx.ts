// One sheet of an .xlsx workbook as a grid. Formulas are not evaluated: their last saved results are read.
import { InputError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { damaged } from '../source.ts';
import { decodeText } from '../text.ts';
import { elements, xmlEvents } from '../xml.ts';
import type { ZipMember } from '../zip.ts';
import { checkTableSize, type Grid, type Row } from './grid.ts';
import { isValue } from './header.ts';

interface Workbook {
  strings: string[];
  /** By style number: whether it shows a number as a date or a time. */
  isDate: boolean[];
  /** Day 0, in milliseconds of Unix time. */
  epoch: number;
}

interface Cell {
  column: number;
  type?: string;
  style: number;
  value: string;
  formula?: string;
}

function sharedStrings(xml: string): string[] {
  const strings: string[] = [];
  let [current, isPhonetic] = ['', false];
  for (const { kind, tag, text } of xmlEvents(xml)) {
    if (tag === 'rPh') isPhonetic = kind === 'open';
    if (kind === 'open') continue;
    if (tag === 't' && !isPhonetic) current += text;
    if (tag === 'si') {
      strings.push(current);
      current = '';
    }
  }
  return strings;
}

function dateStyles(xml: string): boolean[] {
  const custom = new Map(
    elements(xml, 'numFmt').map(({ attribute }) => [attribute('numFmtId'), attribute('formatCode')]),
  );
  const formats = elements(xml.slice(Math.max(0, xml.search(/<(\w+:)?cellXfs/))), 'xf');
  return formats.map(({ attribute }) => {
    const id = attribute('numFmtId');
    // Quoted text, escaped letters and colours are not date fields: 0.0 "mm" is a number.
    const code = custom
      .get(id)
      ?.slice(0, 255)
      .replace(/"[^"]*"|[\\_*].|\[[^\]]*\]/g, '');
    return code === undefined ? /^(1[4-9]|2[0-27-9]|3[0-6]|4[5-7]|5[0-8])$/.test(id ?? '') : /[ymdhs]/i.test(code);
  });
}

function cellText({ type = 'n', style, value, formula }: Cell, book: Workbook): string {
  // A formula that was never calculated is shown, so that the message about it makes sense.
  if (value === '') return formula === undefined || type === 'str' ? '' : `=${formula}`;
  if (type === 's') return book.strings[Number(value)] ?? '';
  if (type === 'b') return value === '0' ? 'false' : 'true';
  if (type !== 'n' || !book.isDate[style]) return value;
  const date = new Date(book.epoch + Math.round(Number(value) * 86_400_000));
  return Number.isNaN(date.getTime()) ? value : date.toISOString().replace(/(\.000)?Z$/, '');
}

/** 0 for A1, 26 for AA1. */
function columnOf(reference: string): number {
  return (
    [...(/^[A-Z]{0,8}/.exec(reference)?.[0] ?? '')].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
  );
}

function sheetRows(xml: string, book: Workbook, name: string): Row[] {
  const rows: Row[] = [];
  let row: Row = { line: 0, cells: [] };
  let cell: Cell = { column: -1, style: 0, value: '' };
  let total = 0;
  for (const { kind, tag, attribute, text } of xmlEvents(xml)) {
    if (kind === 'open' && tag === 'row') {
      row = { line: Number(attribute('r') ?? row.line + 1), cells: [] };
      cell.column = -1;
    } else if (kind === 'open' && tag === 'c') {
      const reference = attribute('r');
      const column = reference ? columnOf(reference) : cell.column + 1;
      cell = { column, type: attribute('t'), style: Number(attribute('s') ?? 0), value: '' };
    } else if (kind === 'open') continue;
    else if (tag === 'v' || tag === 't') cell.value += text;
    else if (tag === 'f') cell.formula = text;
    else if (tag === 'c') {
      const content = cellText(cell, book).trim();
      if (!content || cell.column < 0) continue;
      total += Math.max(1, cell.column + 1 - row.cells.length);
      checkTableSize(name, total, cell.column + 1);
      if (row.cells.length === 0) rows.push(row);
      while (row.cells.length < cell.column) row.cells.push('');
      row.cells[cell.column] = content;
    }
  }
  return rows;
}

/** The sheet of that name or, without one, the first visible sheet that has numbers. */
export async function readWorkbook(archive: ZipMember[], name: string, wanted?: string): Promise<Grid> {
  const members = new Map(archive.map((member) => [member.path.toLowerCase(), member]));
  const part = async (path: string): Promise<string> => {
    const member = members.get(path.toLowerCase());
    if (!member) return '';
    checkLimit(name, member.size, 'textBytes', `bytes in ${path}`, 'Save the table as CSV.');
    return decodeText(member.open().read(0, member.size), name);
  };
  const [workbook, relations, strings, styles] = await Promise.all(
    ['workbook.xml', '_rels/workbook.xml.rels', 'sharedStrings.xml', 'styles.xml'].map((path) => part(`xl/${path}`)),
  );
  const from1904 = /^(1|true)$/.test(elements(workbook, 'workbookPr')[0]?.attribute('date1904') ?? '');
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);
  const book = { strings: sharedStrings(strings), isDate: dateStyles(styles), epoch };
  const targets = new Map(
    elements(relations, 'Relationship').map(({ attribute }) => [attribute('Id'), attribute('Target')]),
  );
  const sheets = elements(workbook, 'sheet').map(({ attribute }) => ({
    title: attribute('name') ?? '',
    isHidden: /hidden/i.test(attribute('state') ?? ''),
    path: (targets.get(attribute('id')) ?? '').replace(/^(?!\/)/, '/xl/').slice(1),
  }));
  const candidates = sheets.filter(({ title, isHidden }) => (wanted ? title === wanted : !isHidden));
  if (wanted && candidates.length === 0) {
    throw new InputError(
      `${name} has no sheet ${quote(wanted)}. Name one of ${sheets.map(({ title }) => quote(title)).join(', ')}.`,
    );
  }
  for (const [path, title] of new Map(candidates.map(({ path, title }) => [path, title]))) {
    const xml = await part(path);
    if (!xml) throw damaged(name, `its sheet ${quote(title)} is missing`);
    const rows = sheetRows(xml, book, name);
    // A cover sheet often comes first.
    if (candidates.length > 1 && !rows.some(({ cells }) => cells.some(isValue))) continue;
    const note = `Read sheet ${quote(title)} of ${candidates.length}. For another, give ${name}:SHEET.`;
    return { rows, notes: candidates.length > 1 ? [note] : [] };
  }
  throw new InputError(`${name} has no visible sheet with numbers. Give a row of numbers for each image.`);
}

// Which image belongs to which row of settings.

import { InputError, quote } from '../errors.ts';
import { fileNameOf } from '../source.ts';
import type { Table } from '../table/columns.ts';
import { imageExtension, misorderedPair } from './folder.ts';
import type { ImageStack } from './stack.ts';

export interface Pairing {
  imageOfRow: number[];
  /** One line that shows the pairing. */
  note: string;
}

/** Ever looser spellings of a file's name. The strictest that matches any file decides. */
function spellings(path: string): string[] {
  const exact = fileNameOf(path).normalize('NFC');
  const stem = exact.toLowerCase().replace(imageExtension, '');
  // A spreadsheet turns 0007 into 7.
  return [exact, exact.toLowerCase(), stem, stem.replace(/^0+(?=\d+$)/, '')];
}

/** Returns a function that gives the images that a cell could name. */
function matcher(names: string[]): (cell: string) => number[] {
  const tables = spellings('').map(() => new Map<string, number[]>());
  for (const [image, name] of names.entries()) {
    for (const [level, key] of spellings(name).entries())
      tables[level].set(key, [...(tables[level].get(key) ?? []), image]);
  }
  return (cell) =>
    spellings(cell)
      .map((key, level) => tables[level].get(key))
      .find(Boolean) ?? [];
}

function ends(imageOfRow: number[], label: (image: number) => string): string {
  const rows = [...new Set([0, 1, imageOfRow.length - 1])].filter((row) => row < imageOfRow.length);
  const pairs = rows.map((row) => `row ${row + 1} = ${label(imageOfRow[row])}`);
  if (imageOfRow.length > 3) pairs.splice(2, 0, '...');
  return pairs.join(', ');
}

/** A column of file names counts even if none is found: pairing by order would hide a wrong folder. */
function namesFiles(cells: string[], found: number): boolean {
  return Math.max(found, cells.filter((cell) => imageExtension.test(cell)).length) * 2 > cells.length;
}

function pairByName(table: Table, names: string[], tableName: string, stackName: string): Pairing | undefined {
  const match = matcher(names);
  const candidates = table.columns
    .flatMap((column) => (column.kind === 'text' ? [column] : []))
    .map(({ name, values }) => ({ name, values, found: new Set(values.flatMap(match)).size }))
    .filter(({ values, found }) => namesFiles(values, found))
    .sort((a, b) => b.found - a.found);
  if (candidates.length === 0) return undefined;
  const { name, values } = candidates[0];
  const rowOfImage = new Map<number, number>();
  const imageOfRow = values.map((cell, row) => {
    const where = `${tableName}, row ${row + 1}, column ${quote(name)}: ${quote(cell)}`;
    const [image, second] = match(cell);
    if (image === undefined) {
      throw new InputError(
        `${where} is not in ${stackName}, whose first image is ${names[0]}. Correct the name or remove the row.`,
      );
    }
    if (second !== undefined)
      throw new InputError(`${where} could be ${names[image]} or ${names[second]}. Give the full name.`);
    const earlier = rowOfImage.get(image);
    if (earlier !== undefined)
      throw new InputError(`${where} is also the image of row ${earlier + 1}. Give each row its own image.`);
    rowOfImage.set(image, row);
    return image;
  });
  const unused = names.filter((_, image) => !rowOfImage.has(image));
  const rest = unused.length ? `; ${unused.length} image(s) have no row and are left out, from ${unused[0]}` : '';
  return { imageOfRow, note: `Paired by column ${quote(name)}: ${ends(imageOfRow, (image) => names[image])}${rest}` };
}

/** By a column of file names if the images are a folder's and there is one; otherwise row i is image i. */
export function pairRows(table: Table, stack: ImageStack, tableName: string, stackName: string): Pairing {
  const { names, count } = stack;
  const byName = names && pairByName(table, names, tableName, stackName);
  if (byName) return byName;
  if (table.rows !== count) {
    const remedy = names
      ? 'Give one row per image, or add a column of file names.'
      : 'Give one row per image or, if the images lie along another axis, give `axes`.';
    throw new InputError(`${tableName} has ${table.rows} rows but ${stackName} has ${count} images. ${remedy}`);
  }
  const imageOfRow = Array.from({ length: count }, (_, row) => row);
  const pairs = ends(imageOfRow, (image) => names?.[image] ?? `image ${image + 1}`);
  const odd = names && misorderedPair(names);
  const warning = odd ? `; beware: ${odd[0]} sorts before ${odd[1]} (a column of file names settles the order)` : '';
  return { imageOfRow, note: `Paired in order: ${pairs}${warning}` };
}

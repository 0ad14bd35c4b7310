/** Which columns of a scan's table are its settings. */
import { InputError } from '../../../../formats/errors.ts';
import type { Table } from '../../../../formats/table/columns.ts';
import { extent } from '../../../../numerics/metrics.ts';
import type { ModelCard, Param } from '../../../../runtime/model/card.ts';
import { settingsFromTable, settingsRow } from '../../../../runtime/model/settings.ts';

export interface ScanSettings {
  params: Param[];
  /** [n][P] */
  rows: number[][];
  /** The columns of numbers that are no settings. */
  ignored: string[];
  notes: string[];
}

const MAX_SETTINGS = 256;

/** Names that loggers give to a column that counts shots or tells the time. */
const COUNTER = /^(#|no\.?|nr\.?|idx|id|index|row|count(er)?|time ?stamp|unnamed.*)$/i;
const SHOT_COUNTER =
  /^(shot|frame|image|img|event|pulse|seq(uence)?)([ _-]?(#|no\.?|nr\.?|num(ber)?|id|idx|index|count(er)?))?$/i;

/** The table without the columns in `ignore`, and without those that plainly only count shots. */
function withoutCounters(
  table: Table,
  tableName: string,
  ignore: string[] = [],
): { table: Table; ignored: string[]; notes: string[] } {
  const absent = ignore.find((name) => !table.columns.some((column) => column.name === name));
  if (absent) {
    const names = table.columns.map(({ name }) => name);
    throw new InputError(
      `${tableName} has no column "${absent}" to ignore. Its columns are ${names.slice(0, 24).join(', ')}.`,
    );
  }
  const numbers = table.columns
    .filter((column) => column.kind === 'number')
    .filter(({ name }) => !ignore.includes(name));
  const steps = (values: Float64Array): Float64Array => values.subarray(1).map((value, i) => value - values[i]);
  const rising =
    numbers.length > 1 && table.rows > 3 ? numbers.filter(({ values }) => steps(values).every((step) => step > 0)) : [];
  const named = numbers.filter(({ name }) => COUNTER.test(name) || SHOT_COUNTER.test(name));
  const counters = named.filter((column) => rising.includes(column)).map(({ name }) => name);
  const shuffled = named.filter(
    ({ values }) => new Set(values).size === table.rows && steps(values).some((step) => step < 0),
  );
  const suspects = rising.filter(
    ({ name, values }) => !counters.includes(name) && steps(values).every((step) => step === 1),
  );
  const ignored = counters.length < numbers.length ? [...ignore, ...counters] : ignore;
  return {
    table: { ...table, columns: table.columns.filter(({ name }) => !ignored.includes(name)) },
    ignored,
    notes: [
      ...ignored.slice(ignore.length).map((name) => `The column "${name}" only counts shots, so it is no setting.`),
      ...shuffled.map(
        ({ name }) =>
          `Warning: The column "${name}" seems to count shots, but is out of order. ` +
          'If the table was sorted, its rows may not be with their images: sort it back. ' +
          'If not, name the column in `ignore`.',
      ),
      ...suspects.map(
        ({ name }) => `The column "${name}" rises by 1 in every row. If it only counts shots, name it in \`ignore\`.`,
      ),
    ],
  };
}

/** The table's columns of numbers as settings, and what a user should know about them. */
function readParams(table: Table, tableName: string): Omit<ScanSettings, 'ignored'> {
  const numbers = table.columns.filter((column) => column.kind === 'number');
  if (numbers.length === 0 || numbers.length > MAX_SETTINGS) {
    throw new InputError(
      `${tableName} has ${numbers.length} columns of numbers: give from 1 to ${MAX_SETTINGS}, one for each setting.`,
    );
  }
  const texts = table.columns.filter((column) => column.kind === 'text').map(({ name }) => name);
  const notes = texts.length > 0 ? [`Columns of text are not settings: ${texts.join(', ')}.`] : [];
  const params = numbers.map(({ name, unit, values }): Param => {
    const [min, max] = extent(values);
    const magnitude = Math.max(-min, max);
    if (min === max) notes.push(`${name} is always ${min}, so the model cannot learn its effect.`);
    else if (magnitude > 1e30 || max - min < 1e-30 || max - min < 1e-5 * magnitude) {
      throw new InputError(
        `${name} in ${tableName} runs from ${min} to ${max}, which a model's float32 inputs cannot resolve: ` +
          'subtract its nominal value or change its unit, or remove the column if it is not a setting.',
      );
    }
    return { name, unit, min, max, default: (min + max) / 2 };
  });
  const rows = Array.from({ length: table.rows }, (_, row) => numbers.map(({ values }) => values[row]));
  return { params, rows, notes };
}

/** @param card of a model whose settings the table must hold */
export function readSettings(whole: Table, tableName: string, ignore?: string[], card?: ModelCard): ScanSettings {
  const { table, ignored, notes } = withoutCounters(whole, tableName, ignore);
  if (!card) {
    const found = readParams(table, tableName);
    return { ...found, ignored, notes: [...notes, ...found.notes] };
  }
  const rows = settingsFromTable(card, table, tableName).map((row) => settingsRow(card, row));
  // What the model was told to ignore is passed over here too, so its successor must go on ignoring it.
  const inherited = [card.recipe.ignored].flat().filter((name) => typeof name === 'string');
  return { params: card.params, rows, ignored: [...new Set([...inherited, ...ignored])], notes };
}

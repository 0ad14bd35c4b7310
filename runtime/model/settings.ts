/** Settings by name, and the rows of `params` that they stand for. */

import { encodeCsv } from '../../formats/csv.ts';
import { firstFew, InputError } from '../../formats/errors.ts';
import type { Table } from '../../formats/table/columns.ts';
import { significant } from '../../numerics/numbers.ts';
import type { ModelCard, Param } from './card.ts';

/** Values for a model's settings, by name and in their own units. */
export type Settings = Record<string, number>;

/** Four significant digits, or more where that is needed to tell values within `span` apart. */
export function formatNumber(value: number, span = Math.abs(value)): string {
  const extra = span > 0 && value !== 0 ? Math.max(0, Math.ceil(Math.log10(Math.abs(value) / span))) : 0;
  const rounded = significant(value, Math.min(9, 4 + extra));
  const magnitude = Math.abs(rounded);
  return magnitude >= 1e9 || (magnitude > 0 && magnitude < 1e-4) ? rounded.toExponential() : String(rounded);
}

export function formatSetting(param: Param, value: number): string {
  return `${formatNumber(value, param.max - param.min)} ${param.unit}`.trim();
}

/** Two significant digits, down to a thousandth of a percent. */
export function percent(share: number): string {
  return `${Number(significant(100 * share, 2).toFixed(3))} %`;
}

export function formatInterval({ min, max }: Param, [low, high]: [number, number]): string {
  if (low === high) return 'fixed';
  if (high - low > 0.9 * (max - min)) return 'not determined';
  return [low, high].map((end) => formatNumber(end, max - min)).join(' to ');
}

/** The position of a setting in `params`, or an error that lists the names that there are. */
export function indexOfSetting({ params }: Pick<ModelCard, 'params'>, name: string): number {
  const index = params.findIndex((param) => param.name === name);
  if (index >= 0) return index;
  const known = params.map((param) => param.name);
  const remedy = known.length > 0 ? `Its settings are ${firstFew(known, 24)}.` : 'It has no settings.';
  throw new InputError(`The model has no setting "${name}". ${remedy}`);
}

/** One row of `params` [P]. Omitted settings take their defaults. */
export function settingsRow(card: Pick<ModelCard, 'params'>, settings: Settings = {}): number[] {
  const row = card.params.map((param) => param.default);
  for (const [name, value] of Object.entries(settings)) {
    const index = indexOfSetting(card, name);
    if (typeof value !== 'number' || !Number.isFinite(Math.fround(value))) {
      throw new InputError(`The setting "${name}" is ${value}: give a finite number that fits float32.`);
    }
    row[index] = value;
  }
  return row;
}

export function settingsOfRow({ params }: Pick<ModelCard, 'params'>, row: ArrayLike<number>): Settings {
  return Object.fromEntries(params.map(({ name }, index) => [name, row[index]]));
}

/** One sentence for each setting that lies outside the trained range in any of `rows`. */
export function rangeWarnings({ params }: Pick<ModelCard, 'params'>, rows: ArrayLike<number>[]): string[] {
  return params.flatMap((param, index) => {
    // A bound that went through float32, or was printed to seven digits, is still in range.
    const slack = 5e-7 * Math.max(Math.abs(param.min), Math.abs(param.max));
    const outside = rows.filter((row) => row[index] < param.min - slack || row[index] > param.max + slack);
    if (outside.length === 0) return [];
    const others = outside.length > 1 ? ` (and ${outside.length - 1} more of its values)` : '';
    const range = `${formatNumber(param.min, param.max - param.min)} to ${formatSetting(param, param.max)}`;
    const given = `${param.name} = ${formatSetting(param, outside[0][index])}`;
    return `${given}${others} is outside the trained range, ${range}.`;
  });
}

/**
 * The settings in each row of a table. Columns are matched by name, or by position if the table has no header.
 * Text columns, such as file names and comments, are passed over, and so are those that training ignored.
 */
export function settingsFromTable(card: ModelCard, table: Table, name: string): Settings[] {
  const ignored = [card.recipe.ignored].flat();
  const columns = table.columns
    .filter((column) => column.kind === 'number')
    .filter(({ name }) => !ignored.includes(name));
  const { params } = card;
  if (table.hasHeader ? columns.length === 0 : columns.length !== params.length) {
    throw new InputError(
      `${name} has ${columns.length} columns of numbers, but the model has ${params.length} settings: ` +
        'give one column for each, or a header that names them.',
    );
  }
  const names = columns.map((column, index) => {
    if (!table.hasHeader) return params[index].name;
    const { unit } = params[indexOfSetting(card, column.name)];
    if (unit && column.unit && unit !== column.unit) {
      throw new InputError(`${name} gives ${column.name} in ${column.unit}, but the model takes ${unit}: convert it.`);
    }
    return column.name;
  });
  return Array.from({ length: table.rows }, (_, row) =>
    Object.fromEntries(columns.map(({ values }, index) => [names[index], values[row]])),
  );
}

/** Settings as a table that `settingsFromTable` reads back. */
export function settingsCsv({ params }: Pick<ModelCard, 'params'>, rows: Settings[]): string {
  return encodeCsv(
    params.map(({ name, unit }) => (unit ? `${name} [${unit}]` : name)),
    rows.map((row) => params.map(({ name }) => row[name])),
  );
}

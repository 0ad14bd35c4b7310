/** Networks see standardised settings and intensities from 0 to 1. The exported graph holds these maps. */
import { InputError } from '../../../../formats/errors.ts';
import type { Table } from '../../../../formats/table/columns.ts';
import { extent, moments } from '../../../../numerics/metrics.ts';
import type { Param } from '../../../../runtime/model/card.ts';

const MAX_SETTINGS = 256;

export interface Scaling {
  /** standardised = (setting - centre) x factor. The factor of a constant setting is 0, so it has no effect. */
  centres: number[];
  factors: number[];
  /** value = low + span x intensity */
  low: number;
  span: number;
}

export function standardise({ centres, factors }: Scaling, row: ArrayLike<number>): number[] {
  return centres.map((centre, i) => (Math.fround(row[i]) - centre) * factors[i]);
}

export function scalingOf(rows: number[][], [low, high]: [number, number]): Scaling {
  const spreads = rows[0].map((_, i) => moments(rows.map((row) => Math.fround(row[i]))));
  return {
    centres: spreads.map(({ mean }) => Math.fround(mean)),
    factors: spreads.map(({ mean, deviation }) => (deviation > 1e-9 * Math.abs(mean) ? 1 / deviation : 0)),
    low,
    span: high - low || 1,
  };
}

/** The table's columns of numbers as settings, and what a user should know about them. */
export function readParams(table: Table, tableName: string): { params: Param[]; rows: number[][]; notes: string[] } {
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
  return {
    params,
    notes,
    rows: Array.from({ length: table.rows }, (_, row) => numbers.map(({ values }) => values[row])),
  };
}

import { moments } from '../../../../numerics/metrics.ts';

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

/** What attributes and named dimensions say of an array, by the CF conventions. Classic NetCDF and HDF5 share them. */
import type { NumericArray } from '../array.ts';
import { axesFromNames } from '../axes.ts';
import type { LazyArray, Meaning } from '../frames.ts';
import { geometryFromSpacing, plainUnit } from '../geometry.ts';
import type { SampleType } from '../samples.ts';

export type Attribute = (name: string) => NumericArray | string | undefined;

export interface Dimension {
  name?: string | null;
  /** Where each index lies, or at least the first two. */
  coordinates?: ArrayLike<number>;
  unit?: string;
}

/** Coordinates that stray from even steps by less than this share of one were only rounded. */
const EVEN = 0.02;

/** What NetCDF puts where nothing was written. Bytes have no such value. */
const defaultFills: Partial<Record<SampleType, number>> = {
  int16: -32_767,
  uint16: 65_535,
  int32: -2_147_483_647,
  float32: 15 * 2 ** 119,
  float64: 15 * 2 ** 119,
};

export function meaningOf(attribute: Attribute, type: SampleType, isNetcdf: boolean): Meaning {
  const numbers = (name: string): number[] => {
    const value = attribute(name);
    if (typeof value !== 'object') return value && Number.isFinite(Number(value)) ? [Number(value)] : [];
    // The attributes of an `_Unsigned` variable are stored as signed, like its values.
    const wraps = type.startsWith('u') && (value instanceof Int8Array || value instanceof Int16Array);
    return Array.from(value, (number) => (wraps && number < 0 ? number + 256 ** value.BYTES_PER_ELEMENT : number));
  };
  const [[gain = 1], [offset = 0]] = [numbers('scale_factor'), numbers('add_offset')];
  // The ends should be packed like the values, but floats beside packed integers are real ones.
  const ends = (name: string): number[] => {
    const isReal = /Float/.test(attribute(name)?.constructor.name ?? '') && !type.startsWith('float') && gain > 0;
    return numbers(name).map((end) => (isReal ? Math.round((end - offset) / gain) : end));
  };
  const [low = ends('valid_min')[0], high = ends('valid_max')[0]] = ends('valid_range');
  const [fill = isNetcdf ? defaultFills[type] : undefined] = numbers('_FillValue');
  return {
    noData: [fill ?? [], numbers('missing_value')].flat(),
    ...((low ?? high) !== undefined && { valid: [low ?? Number.NEGATIVE_INFINITY, high ?? Number.POSITIVE_INFINITY] }),
    calibration: { gain, offset },
  };
}

/** @param usual the axes, if the dimensions' names do not give them */
export function placeOf(
  dimensions: Dimension[],
  tell: (note: string) => void,
  usual?: string,
): Pick<LazyArray, 'axes' | 'geometry'> {
  const axes = axesFromNames(dimensions.map(({ name }) => name)) ?? usual;
  const spatial = [...'xyz'].flatMap((letter) => dimensions[axes?.indexOf(letter) ?? -1] ?? []);
  const steps = spatial.map(({ name, coordinates = [] }) => {
    const step = (coordinates[coordinates.length - 1] - coordinates[0]) / (coordinates.length - 1);
    const isUneven = Array.from(coordinates).some(
      (at, i) => Math.abs(at - coordinates[0] - i * step) > EVEN * Math.abs(step),
    );
    if (isUneven) tell(`The steps along ${name} are uneven. Outputs have even ones between the same ends.`);
    return step;
  });
  const origin = spatial.map(({ coordinates }) => coordinates?.[0] ?? 0);
  const units = new Set(spatial.flatMap(({ unit, coordinates }) => (coordinates ? plainUnit(unit) : [])));
  return { axes, geometry: geometryFromSpacing(steps, { origin, unit: units.size === 1 ? [...units][0] : '' }) };
}

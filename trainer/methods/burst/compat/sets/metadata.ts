/** The `meta_info.pkl` beside a picture: a dictionary of numbers, tensors and exifread's tags. */
import { InputError } from '../../../../../formats/errors.ts';
import { readBytes } from '../../../../../formats/node/files.ts';
import {
  decodePickle,
  isRecord,
  type Pickled,
  PickledArray,
  type PickledRecord,
} from '../../../../../formats/pickle.ts';

/** exifread's Ratio has been an object with `num` and `den`, and a Fraction, which pickles as "1/50" or as (1, 50). */
function ratioOf(record: PickledRecord): number {
  const args = Array.isArray(record.__args__) ? record.__args__ : [record.num, record.den];
  const [above, below = 1] = typeof args[0] === 'string' ? args[0].split('/') : args;
  return [above, below].every((part) => typeof part !== 'object') ? Number(above) / Number(below) : Number.NaN;
}

function numbersIn(value: Pickled | undefined): number[] {
  if (value instanceof PickledArray) return Array.from(value.data);
  if (Array.isArray(value)) return value.flatMap(numbersIn);
  // An IfdTag keeps its numbers under `values`.
  if (isRecord(value)) return 'values' in value ? numbersIn(value.values) : [ratioOf(value)];
  return [typeof value === 'number' || typeof value === 'boolean' ? Number(value) : Number.NaN];
}

export class Metadata {
  readonly #path: string;
  readonly #values: PickledRecord;

  private constructor(path: string, values: Pickled | undefined, what: string) {
    if (!isRecord(values)) throw new InputError(`${path} holds no ${what}. Use the file that came with the set.`);
    this.#path = path;
    this.#values = values;
  }

  static async read(path: string): Promise<Metadata> {
    return new Metadata(path, decodePickle(await readBytes(path), path), 'dictionary');
  }

  section(key: string): Metadata {
    return new Metadata(this.#path, this.#values[key], key);
  }

  has(key: string): boolean {
    return (this.#values[key] ?? null) !== null;
  }

  /** At least `count` finite numbers, from the first of `keys` that is there. */
  numbers(count: number, ...keys: string[]): number[] {
    const key = keys.find((candidate) => this.has(candidate));
    const numbers = key ? numbersIn(this.#values[key]) : [];
    if (numbers.length >= count && numbers.every(Number.isFinite)) return numbers;
    const found = key ? `a "${key}" that is not ${count} number(s)` : `no "${keys.join('" or "')}"`;
    throw new InputError(`${this.#path} has ${found}. Use the file that came with the set.`);
  }

  positive(...keys: string[]): number {
    const [value] = this.numbers(1, ...keys);
    if (value > 0) return value;
    throw new InputError(`${this.#path} gives ${keys[0]} as ${value}, which must be above 0. Leave this burst out.`);
  }
}

/** Python pickles, parsed as data. Nothing that a file names is ever imported, looked up or called. */
import { InputError } from './errors.ts';
import { checkLimit } from './limits.ts';
import { bytesIn, PickledArray, type Reading, rebuildArray } from './pickle/arrays.ts';
import { Call, type Item, Machine, Name } from './pickle/machine.ts';
import { openLegacy, openZipped } from './pickle/torch-files.ts';
import { pyTorchFormat } from './sniff.ts';
import { latin1, memorySource } from './source.ts';

export { PickledArray };

export type Pickled = null | boolean | number | string | Uint8Array | PickledArray | Pickled[] | PickledRecord;

/** A dictionary, or an object's attributes beside its `__class__` and the `__args__` of its constructor. */
export interface PickledRecord {
  [key: string]: Pickled | undefined;
}

export function isRecord(value: Pickled | undefined): value is PickledRecord {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === null;
}

/** A tuple's parts are joined by commas. */
function keyOf(key: Pickled, reading: Reading): string {
  if (Array.isArray(key)) return key.map((part) => keyOf(part, reading)).join();
  if (isRecord(key)) return keyOf(Object.values(key) as Pickled[], reading);
  const text = key instanceof Uint8Array ? latin1(key) : String(key);
  reading.spendBytes(text.length);
  return text;
}

function convert(item: Item, reading: Reading, depth: number): Pickled {
  // A value that contains itself ends here, as does one that repeats its parts to seem huge.
  const remedy = 'Save values that do not contain themselves.';
  checkLimit(reading.name, depth, 'nesting', 'or more levels of nesting', remedy);
  reading.spendValue();
  const inner = (part: Item): Pickled => convert(part, reading, depth + 1);
  const recordOf = (...maps: Item[]): PickledRecord => {
    // Without a prototype, a key such as __proto__ is a key like any other.
    const record: PickledRecord = Object.create(null);
    for (const map of maps.filter((part) => part instanceof Map)) {
      for (const [key, value] of map) {
        const text = keyOf(inner(key), reading);
        if (!reading.skips?.(text, depth)) record[text] = inner(value);
      }
    }
    return record;
  };
  if (Array.isArray(item)) return item.map(inner);
  if (item instanceof Map) return recordOf(item);
  if (item instanceof Name) return item.path;
  if (!(item instanceof Call)) return item;

  const { path, args, state, elements, entries } = item;
  const known = rebuildArray(item, reading) ?? bytesIn(item, reading);
  if (known !== undefined) return known;
  if (/^(__builtin__|builtins)\.(set|frozenset|bytearray)$/.test(path)) return inner(args[0] ?? []);
  if (/^collections\.(OrderedDict|defaultdict)$/.test(path)) return recordOf(entries);
  // An object with __slots__ has its attributes in a pair of dictionaries.
  const hasSlots = Array.isArray(state) && state.length === 2 && state[1] instanceof Map;
  const record = recordOf(entries, ...(hasSlots ? state : [state]));
  record.__class__ = path;
  if (args.length) record.__args__ = inner(args);
  if (elements.length) record.__items__ = inner(elements);
  if (state !== null && !hasSlots && !(state instanceof Map)) record.__state__ = inner(state);
  return record;
}

function startReading(name: string, remedy: string): Reading {
  let values = 0;
  let unpacked = 0;
  return {
    name,
    spendValue: () => checkLimit(name, ++values, 'pickleSteps', 'or more opcodes and values', remedy),
    spendBytes(count) {
      unpacked += count;
      checkLimit(name, unpacked, 'pickleUnpackedBytes', 'or more bytes once unpacked', remedy);
    },
  };
}

/**
 * A pickle of protocol 2 to 5. Tuples and sets become arrays, keys become text, and NumPy's scalars become numbers.
 * Real NumPy arrays and PyTorch tensors become `PickledArray`s, and an object of any other class a plain record.
 */
export function decodePickle(bytes: Uint8Array, name: string): Pickled {
  const remedy = 'Save large arrays as .npy.';
  checkLimit(name, bytes.length, 'pickleBytes', 'bytes', remedy);
  const reading = startReading(name, remedy);
  return convert(new Machine(memorySource(bytes, name)).load(reading.spendValue), reading, 0);
}

/** What torch.save wrote, in either of its formats, as `decodePickle` gives values. */
export function decodePyTorch(bytes: Uint8Array, name: string, skips?: Reading['skips']): Pickled {
  const format = pyTorchFormat(bytes);
  if (!format) throw new InputError(`${name} is not a PyTorch checkpoint: give a file that torch.save wrote.`);
  const reading = startReading(name, 'Save the weights alone.');
  const { item, storage } = (format === 'zip' ? openZipped : openLegacy)(memorySource(bytes, name), reading);
  return convert(item, { ...reading, storage, skips }, 0);
}

// The two containers of torch.save. Each holds one pickle, whose tensors refer to storages that lie outside it.
import type { NumericArray } from '../array.ts';
import { InputError } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from '../samples.ts';
import { type ByteSource, damaged, latin1, memorySource } from '../source.ts';
import { openZip } from '../zip.ts';
import { type Item, Machine, Name } from './machine.ts';

/** One file's limits: a stored buffer may be referred to any number of times. */
export interface Spending {
  spendValue(): void;
  spendBytes(count: number): void;
}

export interface TorchFile {
  item: Item;
  /** Undefined for a type of number that is not read. */
  storage(id: Item): NumericArray | undefined;
}

const storageTypes = new Map<string, SampleType>([
  ['torch.FloatStorage', 'float32'],
  ['torch.DoubleStorage', 'float64'],
  ['torch.HalfStorage', 'float16'],
  ['torch.LongStorage', 'int64'],
  ['torch.IntStorage', 'int32'],
  ['torch.ShortStorage', 'int16'],
  ['torch.CharStorage', 'int8'],
  ['torch.ByteStorage', 'uint8'],
  ['torch.BoolStorage', 'uint8'],
]);

/** A reference is ("storage", class, key, device, count). Before PyTorch 0.4, a sixth part could make it a view. */
function parseReference(id: Item): { key?: string; type?: SampleType } {
  if (!Array.isArray(id) || !(id[1] instanceof Name) || typeof id[2] !== 'string' || id[5]) return {};
  return { key: id[2], type: storageTypes.get(id[1].path.replace('.cuda.', '.')) };
}

/** Decodes each storage when it is first asked for, so those that are passed over cost nothing. */
function storagesFrom(
  find: (key: string) => ByteSource | undefined,
  littleEndian: boolean,
  name: string,
  spending: Spending,
): TorchFile['storage'] {
  const decoded = new Map<string, NumericArray>();
  return (id) => {
    const { key, type } = parseReference(id);
    if (key === undefined || !type) return undefined;
    if (decoded.has(key)) return decoded.get(key);
    const stored = find(key);
    if (!stored || stored.size % bytesPerSample(type) > 0) throw damaged(name, "a tensor's values are missing");
    spending.spendBytes(stored.size);
    return decoded.set(key, decodeSamples(stored.read(0, stored.size), type, littleEndian)).get(key);
  };
}

/** Before 1.6: five pickles, of which the fourth is the value and the fifth lists the storages that follow. */
export function openLegacy(source: ByteSource, spending: Spending): TorchFile {
  const { name } = source;
  const machine = new Machine(source);
  const [, , , item, keys] = Array.from({ length: 5 }, () => machine.load(spending.spendValue));
  if (!Array.isArray(keys)) throw damaged(name, 'it does not list its tensors');
  const types = new Map<Item | undefined, SampleType | undefined>(
    machine.references.map(parseReference).map(({ key, type }) => [key, type]),
  );
  const stored = new Map<Item, ByteSource>();
  for (const key of keys) {
    const type = types.get(key);
    // Without its size, the storages after it cannot be found.
    if (!type) throw new InputError(`${name} holds a tensor of a type that is not read. Save it as float32.`);
    stored.set(key, memorySource(machine.bytes(machine.unsigned(8) * bytesPerSample(type)), name));
  }
  return { item, storage: storagesFrom((key) => stored.get(key), true, name, spending) };
}

/** Since 1.6: a zip of FOLDER/data.pkl, and FOLDER/data/KEY for each storage. */
export function openZipped(source: ByteSource, spending: Spending): TorchFile {
  const { name } = source;
  const members = new Map(openZip(source).map((member) => [member.path.replace(/^[^/]*\//, ''), member]));
  const pickle = members.get('data.pkl');
  if (!pickle) throw damaged(name, 'it has no data.pkl');
  checkLimit(name, pickle.size, 'pickleBytes', 'bytes beside its tensors', 'Save the weights alone.');
  const order = members.get('byteorder');
  const littleEndian = !order || latin1(order.head(3)) !== 'big';
  return {
    item: new Machine(pickle.open()).load(spending.spendValue),
    storage: storagesFrom((key) => members.get(`data/${key}`)?.open(), littleEndian, name, spending),
  };
}

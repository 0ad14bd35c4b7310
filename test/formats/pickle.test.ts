import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../formats/errors.ts';
import { decodePickle, PickledArray } from '../../formats/pickle.ts';
import { needPython, root, scratchFolder } from '../support/needs.ts';
import { expectRefusal } from './helpers.ts';

const folder = scratchFolder();
const bytes = (text) => Uint8Array.from(Buffer.from(text, 'latin1'));
const decode = (text) => decodePickle(bytes(text), 'x.pkl');
const plain = (value) =>
  JSON.parse(
    JSON.stringify(value, (_, part) => {
      if (part instanceof PickledArray) return { shape: part.shape, values: [...part.data] };
      return part instanceof Uint8Array ? [...part] : part;
    }),
  );

const writer = `
import collections, fractions, json, pickle, sys
import numpy as np, torch
class Tag:
    def __init__(self): self.values = [fractions.Fraction(3)]
class Slotted:
    __slots__ = ('a',)
grid = np.arange(24).reshape(2, 3, 4)
arrays = [grid.astype(t) for t in ('<f4', '>f8', '<f2', '>u2', 'i1', '<i8', '?')]
arrays += [np.asfortranarray(grid), grid.transpose(1, 2, 0), grid[:, ::2], np.zeros((0, 3)), np.array(2.5)]
tensor = torch.arange(24.).reshape(2, 3, 4)
arrays += [tensor, tensor.double().permute(2, 0, 1), tensor[1, 1:, ::2], tensor.long(), tensor.half(),
    torch.tensor(7.5)]
slotted = Slotted(); slotted.a = 4
shared = [1, 2]
same = [None, True, False, 0, 255, 256, 65536, -1, -2**31, 2**40, -2**40, 0.1, '', 'é✓', 'x' * 300, list(range(2500)),
        (), (1,), (1, 2), (1, 2, 3), (1, 2, 3, 4), [shared, shared], collections.OrderedDict(a=1), {3: 4}]
other = [b'', b'\\x00\\xff', bytearray(b'ab'), {5}, frozenset([6]), np.float32(1.5), np.int64(-3), {(1, 'a'): 2},
    slotted]
files = [list(pickle.dumps(dict(same=same, other=other, arrays=arrays, tag=Tag()), protocol))
    for protocol in (2, 3, 4, 5)]
described = [dict(shape=list(a.shape), values=[float(v) for v in a.flatten().tolist()]) for a in arrays]
print(json.dumps(dict(files=files, same=same, arrays=described)))
`;

describe('pickles', () => {
  it('reads what Python, NumPy and PyTorch write, in protocols 2 to 5', (context) => {
    const { files, same, arrays } = needPython(context, 'numpy', 'torch')(writer);
    for (const file of files) {
      const value = plain(decodePickle(Uint8Array.from(file), 'x.pkl'));
      expect(value.same).toEqual(same);
      expect(value.arrays).toEqual(arrays);
      const slotted = { __class__: '__main__.Slotted', a: 4 };
      expect(value.other).toEqual([[], [0, 255], [97, 98], [5], [6], 1.5, -3, { '1,a': 2 }, slotted]);
      expect(value.tag).toMatchObject({ __class__: '__main__.Tag', values: [{ __class__: 'fractions.Fraction' }] });
    }
  });

  it('records a call and does not make it', () => {
    const path = join(folder, 'made');
    const value = decode(`\x80\x02cos\nmkdir\nU${String.fromCharCode(path.length)}${path}\x85R.`);
    expect(plain(value)).toEqual({ __class__: 'os.mkdir', __args__: [path] });
    expect(existsSync(path)).toBe(false);
  });

  it('keeps __proto__ as a key', () => {
    const value = decode('\x80\x02}U\x09__proto__}U\x01aK\x01ss.');
    expect(Object.keys(value)).toEqual(['__proto__']);
    expect(value.a).toBeUndefined();
  });

  it.each([
    ['an empty file', '', /empty/],
    ['protocol 0', '(lp0\n.', /protocol 2 to 5/],
    ['protocol 6', '\x80\x06N.', /newer than 5/],
    ['a length past the end', '\x80\x04\x8e\xff\xff\xff\xff\xff\xff\xff\x7f', /truncated/],
    ['a list in itself', '\x80\x02]q\x00h\x00a.', /nesting/],
    ['endless marks', `\x80\x02${'('.repeat(1000)}`, /nesting/],
    ['a tuple doubled 40 times', `\x80\x02N${'2\x86'.repeat(40)}.`, /limit is 2,000,000/],
  ])('refuses %s', (_, text, message) => expectRefusal(() => decode(text), 'x.pkl', message));

  it('gives a value or an InputError for any damage to a file', () => {
    const whole = readFileSync(join(root, 'test/fixtures/meta_info.pkl'));
    expect(plain(decodePickle(whole, 'x.pkl')).cam2rgb).toEqual({ shape: [3, 3], values: [0, 3, 6, 1, 4, 7, 2, 5, 8] });
    const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const property = fc.property(edits, fc.option(fc.nat(whole.length)), (changes, length) => {
      const changed = Uint8Array.from(whole);
      for (const [at, byte] of changes) changed[at] = byte;
      try {
        decodePickle(changed.subarray(0, length ?? undefined), 'x.pkl');
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

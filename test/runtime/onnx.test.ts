import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { onnx } from '../../runtime/model/onnx.ts';

const hex = (text) => Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));
const again = (bytes) => Uint8Array.from(onnx.ModelProto.encode(onnx.ModelProto.decode(bytes)).finish());

it('writes a model of the first release again, byte for byte', () => {
  const bytes = readFileSync(new URL('../fixtures/released/out/volume/a.onnx', import.meta.url));
  expect(bytes.equals(again(bytes))).toBe(true);
});

it('reads a list of numbers whether it is packed or not', () => {
  for (const bytes of ['2a 05 0a 03 02 ac02', '2a 05 08 02 08 ac02']) {
    expect(onnx.GraphProto.decode(hex(bytes)).initializer[0].dims).toEqual([2, 300]);
  }
});

it('keeps fields of every wire type that it does not know', () => {
  const bytes = hex('08 08  28 ffffffffffffffff7f  79 0102030405060708  7a 02 6162  7d 01020304');
  expect(again(bytes)).toEqual(bytes);
});

it('refuses a field that is cut short, or of the wrong wire type', () => {
  expect(() => onnx.ModelProto.decode(hex('3a 05 12 01'))).toThrow(RangeError);
  expect(() => onnx.ModelProto.decode(hex('38 01'))).toThrow('graph has the wire type 0');
});

it('reads back any attribute', () => {
  const attributes = fc.record({ name: fc.string(), f: fc.float(), ints: fc.array(fc.maxSafeInteger()) });
  const property = fc.property(attributes, (attribute) => {
    const bytes = onnx.GraphProto.encode({ node: [{ attribute: [attribute] }] }).finish();
    expect(onnx.GraphProto.decode(bytes).node[0].attribute).toEqual([attribute]);
  });
  fc.assert(property, { seed: 1 });
});

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../formats/errors.ts';
import { decodeAnyImages } from '../../formats/node/images.ts';
import { openVolume } from '../../formats/node/volume.ts';
import { needData, scratchFolder } from '../support/needs.ts';

const scratch = scratchFolder();

async function read(name, content, layout?) {
  writeFileSync(join(scratch, name), content);
  const volume = await openVolume(join(scratch, name), layout);
  return { ...volume, values: [...(await volume.read())] };
}

function nrrd(fields, data) {
  return Buffer.concat([
    Buffer.from(`NRRD0004\ntype: ushort\ndimension: 2\nsizes: 2 1\n${fields}\n\n`),
    Buffer.from(data),
  ]);
}

test('every public NRRD sample is read, or refused for its compression', async (context) => {
  const folder = needData(context, 'formats/nrrd');
  const ball = [...new Int16Array(new Uint8Array(readFileSync(join(folder, 'BallBinary30x30x30.raw'))).buffer)];
  const counting = Array.from({ length: 27 }, (_, i) => i + 1);
  const last = readFileSync(join(folder, 'test_simple4d_raw.nrrd'));
  const single = [Math.fround(last.readDoubleLE(last.indexOf('\n\n') + 2))];
  const names = readdirSync(folder).filter((name) => /\.(nrrd|nhdr)$/.test(name));
  expect(names).toHaveLength(11);
  for (const name of names) {
    const opening = openVolume(join(folder, name));
    if (name.includes('bz2')) {
      await expect(opening).rejects.toThrow(/"bzip2": save it as raw, gzip/);
      continue;
    }
    const { grid, read } = await opening;
    const other = name.includes('4d') ? [[1, 1, 1], single] : [name.includes('2d') ? [3, 9, 1] : [27, 1, 1], counting];
    expect([grid, [...(await read())]], name).toEqual(name.startsWith('Ball') ? [[30, 30, 30], ball] : other);
  }
});

test('byte order, skips and spacing of an NRRD', async () => {
  const fields = 'encoding: gzip\nendian: big\nbyte skip: 1\nspace directions: (3,4) (0,-2)';
  expect(await read('a.nrrd', nrrd(fields, gzipSync(Uint8Array.of(9, 1, 0, 0, 2))))).toMatchObject({
    values: [256, 2],
    geometry: { spacing: [5, 2, 1] },
  });
});

test('an NRRD axis may end at 0', async () => {
  const { geometry } = await read('ends.nrrd', nrrd('encoding: text\naxis mins: -10 -4\naxis maxs: 0 0', '1 2'));
  expect(geometry).toMatchObject({ spacing: [5, 4, 1], origin: [-7.5, -2, 0] });
});

test('values in text have the type that the header states, and must fit it', async () => {
  const [{ data }] = await decodeAnyImages(nrrd('encoding: text', '1 65535'), 'a.nrrd');
  expect(data).toEqual(Uint16Array.of(1, 65_535));
  await expect(read('deep.pgm', 'P2 2 1 255 7 300')).rejects.toThrow(/"300" is not a value of uint8/);
});

test.each([
  ['encoding: raw', [1, 0, 2, 0], /no endian/],
  ['encoding: raw\nendian: little', [1, 0, 2, 0, 3, 0], /6 bytes of values.* are 4/],
  ['encoding: gzip\nendian: little', gzipSync(new Uint8Array(1e6)), /more than the 4 bytes/],
  ['encoding: text', '1 two', /"two" is not a number/],
])('an NRRD with "%s" is refused', async (fields, data, message) => {
  await expect(read('b.nrrd', nrrd(fields, data))).rejects.toThrow(message);
});

test('a damaged NRRD gives values or an InputError', async () => {
  const whole = nrrd('encoding: gzip\nendian: little\nline skip: 0', gzipSync(Uint8Array.of(1, 0, 2, 0)));
  const check = async (at, byte) => {
    await read('c.nrrd', whole.with(at, byte)).catch((error) => expect(error).toBeInstanceOf(InputError));
  };
  await fc.assert(fc.asyncProperty(fc.nat(whole.length - 1), fc.nat(255), check), { seed: 1, numRuns: 200 });
});

test('a headerless file takes its layout from the options, or else from its name', async () => {
  const bytes = Uint8Array.of(255, 216, 255, 0);
  expect(await read('scan_1x2x1_int16.raw', bytes)).toMatchObject({ grid: [1, 2, 1], values: [-9985, 255] });
  expect((await read('scan.raw', bytes, { dims: [2], type: 'int16', bigEndian: true })).values).toEqual([-40, -256]);
  await expect(read('scan.raw', bytes)).rejects.toThrow('give its "dims" (XxYxZ), and its "type"');
  await expect(read('scan.raw', bytes, { dims: [2, 2, 2] })).rejects.toThrow(/has 4 bytes.* are 32 bytes/);
});

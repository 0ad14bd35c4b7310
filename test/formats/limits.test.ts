// Small files that claim too much, and damaged ones. Each gives the right values or an InputError.
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { crc32 } from '../../formats/deflate.ts';
import { InputError } from '../../formats/errors.ts';
import { decodeAnyImages as decodeImages, decodeAnyImages as decodeTiff } from '../../formats/node/images.ts';
import { decodeNpy, encodeNpy, npyHeader } from '../../formats/npy.ts';
import { decodePng, encodePng } from '../../formats/png.ts';
import { decodeTable } from '../../formats/table.ts';
import { decodeJson } from '../../formats/text.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { expectRefusal, utf8 } from './helpers.ts';

const numRuns = Number(process.env.FIELDCAST_FUZZ_RUNS ?? 500);
const raster = { data: Uint16Array.from({ length: 12 }, (_, i) => i * 5000), size: [4, 3], channels: 1 };
const array = encodeNpy({ data: raster.data, shape: [3, 4] });

function pngOf(width, height, pixels, [bits, colourType, interlace] = [8, 0, 0]) {
  const chunk = (type, body) => {
    const bytes = Buffer.concat([Buffer.alloc(4), utf8(type), body, Buffer.alloc(4)]);
    bytes.writeUInt32BE(body.length);
    bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
    return bytes;
  };
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, bits, colourType, 0, 0, interlace]);
  header.writeUInt32BE(width, 0);
  header.writeUInt32BE(height, 4);
  const chunks = [
    chunk('IHDR', header),
    chunk('PLTE', Buffer.alloc(9)),
    chunk('IDAT', pixels),
    chunk('IEND', utf8('')),
  ];
  return Buffer.concat([encodePng(raster).subarray(0, 8), ...chunks]);
}

/** Our own TIFF, with the values of some tags replaced. */
function tiffWith(values) {
  const bytes = Buffer.from(encodeTiff([raster]));
  const directory = bytes.readUInt32LE(4);
  const end = directory + 2 + 12 * bytes.readUInt16LE(directory);
  for (let at = directory + 2; at < end; at += 12) {
    bytes.writeUInt32LE(values[bytes.readUInt16LE(at)] ?? bytes.readUInt32LE(at + 8), at + 8);
  }
  if (values.loop) bytes.writeUInt32LE(directory, end);
  return bytes;
}

function mrcOf(...sizes) {
  const bytes = new Uint8Array(1024 + 48);
  bytes.set(new Uint8Array(Int32Array.of(...sizes, 2).buffer));
  bytes.set(utf8('MAP '), 208);
  return bytes;
}

/** An archive whose directory gives its one member another size. */
function zipClaiming(files, size) {
  const bytes = Buffer.from(zipSync(files));
  bytes.writeUInt32LE(size, bytes.lastIndexOf('PK\x01\x02') + 24);
  return bytes;
}

/** As Excel writes it, with shared strings. */
const workbook = (cells = '<c r="A2"><v>1.5</v></c><c r="B2" t="s"><v>1</v></c>') => ({
  'xl/workbook.xml': utf8('<workbook><sheets><sheet name="S" r:id="rId1"/></sheets></workbook>'),
  'xl/_rels/workbook.xml.rels': utf8(
    '<Relationships><Relationship Id="rId1" Target="worksheets/s.xml"/></Relationships>',
  ),
  'xl/sharedStrings.xml': utf8(
    '<sst><si><r><t>V</t></r><r><t>&#49;</t></r></si><si><t>a &amp; b</t><rPh><t>x</t></rPh></si></sst>',
  ),
  'xl/worksheets/s.xml': utf8(
    `<x:sheetData><x:row r="1"><x:c t="s"><x:v>0</x:v></x:c>` +
      `<c t="inlineStr"><is><t>why</t></is></c></x:row><row r="2">${cells}</row></x:sheetData>`,
  ),
});

describe('claims are checked before memory is set aside', () => {
  test.each([
    ['a terabyte .npy', npyHeader([1e6, 1000, 1000]), 'truncated'],
    ['an .npy of empty images', npyHeader([1e12, 0, 5]), 'empty image'],
    ['an .npy of 100 axes', npyHeader(Array(100).fill(1)), 'the limit is 64'],
    ['an .npy header of 4 GB', Uint8Array.of(0x93, ...utf8('NUMPY'), 2, 0, 255, 255, 255, 255), 'bytes of header'],
    ['a terabyte PNG', pngOf(1e6, 1e6, deflateSync('')), 'the limit is 65,536'],
    ['a large PNG with no pixels', pngOf(16_000, 16_000, deflateSync('')), 'truncated'],
    ['a terabyte TIFF', tiffWith({ 256: 1e6, 257: 1e6 }), 'the limit is'],
    ['a large TIFF with no pixels', tiffWith({ 256: 16_000, 257: 16_000, 278: 16_000, 259: 5 }), 'truncated'],
    ['a TIFF whose pages loop', tiffWith({ loop: true }), 'loop'],
    ['a terabyte MRC', mrcOf(4096, 4096, 1e6), 'truncated'],
    ['an .npz member of 4 GB', zipClaiming({ 'a.npy': array }, 2 ** 32 - 2), 'the limit is'],
    ['an .npz member of 1 GB', zipClaiming({ 'a.npy': array }, 2 ** 30), 'truncated'],
  ])('%s', async (_, bytes, reason) => {
    const before = process.memoryUsage().arrayBuffers;
    await expectRefusal(() => decodeImages(bytes, 'claim.bin'), 'claim.bin', reason);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 24);
  });

  test('a bomb is unpacked no further than its header calls for', () => {
    const bomb = deflateSync(Buffer.alloc(2 ** 26));
    // Were all of it unpacked, this would be found.
    bomb.fill(255, bomb.length >> 1);
    expect(decodePng(pngOf(2, 1, bomb), 'bomb.png').data).toEqual(Uint8Array.of(0, 0));
  });

  test('tables and JSON', async () => {
    await expectRefusal(() => decodeTable(utf8('1,'.repeat(20_000)), 'wide.csv'), 'the limit is 16,384');
    await expectRefusal(() => decodeTable(utf8(`${'title\n'.repeat(2000)}1`), 'a.csv'), 'the limit is 1,000');
    await expectRefusal(() => decodeTable(npyHeader([1e9, 8]), 'long.npy'), 'long.npy');
    await expectRefusal(
      () => decodeTable(zipSync(workbook('<c r="ZZZZZZ2"><v>1</v></c>')), 'a.xlsx'),
      'the limit is 16,384',
    );
    await expectRefusal(() => decodeTable(zipClaiming(workbook(), 2 ** 30), 'a.xlsx'), 'the limit is');
    await expectRefusal(() => decodeJson(utf8('['.repeat(1e5)), 'deep.json'), 'the limit is 64');
  });
});

test('shared and inline strings in a workbook', async () => {
  expect((await decodeTable(zipSync(workbook()), 'a.xlsx')).columns).toEqual([
    { name: 'V1', unit: '', kind: 'number', values: Float64Array.of(1.5) },
    { name: 'why', unit: '', kind: 'text', values: ['a & b'] },
  ]);
});

test('any raster survives a round trip exactly', async () => {
  const sizes = fc.tuple(
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 4 }),
  );
  const rasters = sizes.chain(([width, height, channels]) => {
    const length = { minLength: width * height * channels, maxLength: width * height * channels };
    const data = fc.oneof(fc.uint8Array(length), fc.uint16Array(length), fc.float32Array(length));
    return data.map((data) => ({ data, size: [width, height], channels }));
  });
  const property = fc.asyncProperty(rasters, async (raster) => {
    const array = { data: raster.data, shape: [...raster.size.toReversed(), raster.channels] };
    expect(decodeNpy(encodeNpy(array), 'a')).toEqual(array);
    expect(await decodeTiff(encodeTiff([raster, raster]), 'a')).toEqual([raster, raster]);
    if (!(raster.data instanceof Float32Array)) expect(decodePng(encodePng(raster), 'a')).toEqual(raster);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

describe('fuzzing', () => {
  /** The result, or undefined for an InputError that names the file. */
  async function outcome(decode, bytes) {
    try {
      return await decode(bytes, 'fuzz.bin');
    } catch (error) {
      if (error instanceof InputError && error.message.includes('fuzz.bin')) return undefined;
      throw error;
    }
  }
  const byte = fc.oneof(fc.nat(255), fc.nat(8), fc.constantFrom(255, ...utf8(`0159(),'"<>/`)));
  const edits = fc.array(fc.tuple(fc.nat(), byte), { minLength: 1, maxLength: 4 });
  function edited(bytes, changes) {
    const copy = Uint8Array.from(bytes);
    for (const [at, value] of changes) copy[at % Math.min(copy.length, 400)] = value;
    return copy;
  }
  const fields = "{'descr': [('a', '<f4'), ('f', '<U1')], 'fortran_order': False, 'shape': (3,)}".padEnd(118);
  const records = Uint8Array.of(...array.subarray(0, 10), ...utf8(fields), ...new Uint8Array(24));
  const samples = [
    { label: '.npy', decode: decodeImages, bytes: array },
    { label: '.npz', decode: decodeImages, bytes: zipSync({ 'a.npy': array }), hasChecksum: true },
    { label: 'PNG', decode: decodeImages, bytes: encodePng(raster), hasChecksum: true },
    { label: 'TIFF', decode: decodeImages, bytes: encodeTiff([raster, raster]) },
    { label: 'MRC', decode: decodeImages, bytes: mrcOf(4, 3, 1) },
    { label: 'structured .npy', decode: decodeTable, bytes: records },
    { label: '.xlsx', decode: decodeTable, bytes: zipSync(workbook()), hasChecksum: true },
  ];

  test.each(samples)('$label with bytes changed', async ({ decode, bytes, hasChecksum }) => {
    const original = await decode(bytes, 'fuzz.bin');
    const property = fc.asyncProperty(edits, async (changes) => {
      const result = await outcome(decode, edited(bytes, changes));
      if (result && hasChecksum) expect(result).toEqual(original);
    });
    await fc.assert(property, { seed: 2, numRuns });
  });

  test.each(samples)('$label cut anywhere', async ({ decode, bytes }) => {
    const original = await decode(bytes, 'fuzz.bin');
    for (let length = 0; length < bytes.length; length++) {
      expect((await outcome(decode, bytes.subarray(0, length))) ?? original).toEqual(original);
    }
  });

  test('any PNG header over any pixels', async () => {
    const header = fc.tuple(fc.constantFrom(1, 2, 4, 8, 16, 3), fc.nat(6), fc.nat(1));
    const pixels = fc.oneof(
      fc.uint8Array({ maxLength: 60 }),
      fc.uint8Array({ max: 4, minLength: 200 }).map((raw) => deflateSync(raw)),
    );
    const property = fc.asyncProperty(fc.nat(5), fc.nat(5), pixels, header, async (width, height, data, kind) => {
      const image = await outcome(decodePng, pngOf(width, height, data, kind));
      if (image) expect(image.data).toHaveLength(width * height * image.channels);
    });
    await fc.assert(property, { seed: 3, numRuns });
  });

  test('any TIFF tags over any strip', async () => {
    const tags = fc.record(
      {
        256: fc.nat(5),
        258: fc.nat(33),
        259: fc.constantFrom(1, 5, 8, 32773),
        262: fc.nat(4),
        277: fc.nat(4),
        278: fc.nat(4),
        284: fc.nat(2),
        339: fc.nat(4),
      },
      { requiredKeys: [259] },
    );
    const property = fc.asyncProperty(tags, fc.uint8Array({ maxLength: 24, size: 'max' }), async (values, strip) => {
      const bytes = tiffWith(values);
      bytes.set(strip, 8);
      for (const {
        data,
        size: [width, height],
        channels,
      } of (await outcome(decodeImages, bytes)) ?? []) {
        expect(data).toHaveLength(width * height * channels);
      }
    });
    await fc.assert(property, { seed: 4, numRuns });
  });

  test('any text or sheet gives a whole table of finite numbers', async () => {
    const join = (...parts) =>
      fc.array(fc.constantFrom(...parts), { maxLength: 30, size: 'max' }).map((drawn) => drawn.join(''));
    const text = join(...'\n\n\n,,;\t ".#-[]eV0112', '1.5', '1,234', 'nan', 'a.png', 'true', 'sep=', '\r').map(utf8);
    const sheet = join(
      '<row>',
      '</row>',
      '<c>',
      '<c r="C9" t="s">',
      '<c r="">',
      '</c>',
      '<v>1</v>',
      '<v>',
      '<f/>',
      '<t>a</t>',
      '&#x0;',
      '<',
    );
    const property = fc.asyncProperty(
      fc.oneof(
        { arbitrary: text, weight: 9 },
        sheet.map((xml) => zipSync(workbook(xml), { level: 0 })),
      ),
      async (bytes) => {
        const table = await outcome(decodeTable, bytes);
        if (table) expect(table.rows * table.columns.length).toBeGreaterThan(0);
        for (const { kind, values } of table?.columns ?? []) {
          expect(values).toHaveLength(table.rows);
          if (kind === 'number') expect(values.every(Number.isFinite)).toBe(true);
        }
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 4 * numRuns });
  });
});

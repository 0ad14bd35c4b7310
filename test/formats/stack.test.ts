import { closeSync, mkdtempSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toIntensity } from '../../formats/intensity.ts';
import { decodeAnyImages as decode } from '../../formats/node/images.ts';
import { pairRows } from '../../formats/node/pairing.ts';
import { openImageStack } from '../../formats/node/stack.ts';
import { encodeNpy, npyHeader } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { decodeTable } from '../../formats/table.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { givingSides } from '../support/images.ts';
import { scratchFolder } from '../support/needs.ts';
import { expectRefusal, utf8 } from './helpers.ts';

const decodeImages = givingSides(decode);
const scratch = scratchFolder();
/** One row of pixels, each given as its channels. */
const row = (pixels, Type = Uint8Array) => ({
  data: Type.from(pixels.flat()),
  size: [pixels.length, 1],
  channels: pixels[0].length,
});
const png = (...pixels) => encodePng(row(pixels));
const npy = (shape, values) => encodeNpy({ data: Float32Array.from(values), shape });

function folderOf(files) {
  const folder = mkdtempSync(join(scratch, 'été scan '));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

async function load(path, options?) {
  const stack = await openImageStack(path, options);
  const images = await Promise.all(
    Array.from({ length: stack.count }, async (_, i) => Array.from(await stack.read(i))),
  );
  await stack.close();
  return { ...stack, images };
}

describe('a folder', () => {
  test('sorts naturally and ignores what is not an image', async () => {
    const litter = {
      '.DS_Store': 'x',
      '._img 1.png': 'x',
      'Thumbs.db': 'x',
      'params.csv': 'a\n1',
      'volts.npy': npy([3], [1, 2, 3]),
    };
    const folder = folderOf({
      'img 10.PNG': png([10]),
      'Img 2.png': png([2]),
      'img 01.TIF': encodeTiff([row([[1]])]),
      ...litter,
    });
    expect(await load(folder)).toMatchObject({
      names: ['img 01.TIF', 'Img 2.png', 'img 10.PNG'],
      images: [[1], [2], [10]],
    });
  });

  test('of arrays keeps NaN and channels', async () => {
    const [one, two] = [npy([2, 1, 2], [1, Number.NaN, 3, 4]), npy([2, 1, 2], [5, 6, 7, 8])];
    expect(await load(folderOf({ '1.npy': one, '2.npy': two, 'params.npy': npy([2], [0, 1]) }))).toMatchObject({
      channels: 2,
      images: [
        [1, Number.NaN, 3, 4],
        [5, 6, 7, 8],
      ],
    });
  });

  test('that holds one stack is that stack', async () => {
    const stack = await load(folderOf({ 'images.npy': npy([2, 1, 1], [1, 2]), 'params.csv': 'a\n1\n2' }));
    expect([stack.images, stack.names]).toEqual([[[1], [2]], undefined]);
  });

  test('is grey only if every picture is', async () => {
    const grey = { '1.png': png([0, 0, 0]), '2.png': png([7]), '3.png': png([9, 9, 9, 255]) };
    expect(await load(folderOf(grey))).toMatchObject({ channels: 1, images: [[0], [7], [9]] });
    expect((await load(folderOf(grey), { channels: 3 })).images[1]).toEqual([7, 7, 7]);
    expect((await load(folderOf({ ...grey, '4.png': png([1, 2, 3]) }))).images).toEqual([
      [0, 0, 0],
      [7, 7, 7],
      [9, 9, 9],
      [1, 2, 3],
    ]);
  });

  test.each([
    [{ 'a.png': png([1]), 'b.png': png([1], [2]) }, /b\.png is 2 x 1 pixels, but .*a\.png is 1 x 1/],
    [
      { 'a.png': png([1]), 'b.png': encodePng(row([[1]], Uint16Array)) },
      /b\.png holds uint16 values, but .*a\.png holds uint8/,
    ],
    [{ 'a.png': png([1]), 'b.tif': encodeTiff([row([[1]]), row([[2]])]) }, /b\.tif holds 2 images/],
    [{ 'a.png': png([1]), 'b.png': '' }, /b\.png is empty/],
    [{ 'a.png': png([1]), 'b.png': '<html>' }, /b\.png is not in a known image format/],
    [{ 'notes.txt': '' }, /holds no PNG/],
  ])('is refused when its files disagree (%#)', (files, message) =>
    expectRefusal(() => load(folderOf(files)), message),
  );
});

test.skipIf(process.platform === 'win32')('a 20 GB stack is read by offset', async () => {
  const [count, bytes] = [80_000, 256 * 256 * 4];
  const path = join(scratch, 'sparse.npy');
  const header = npyHeader([count, 256, 256]);
  const file = openSync(path, 'w');
  writeSync(file, header);
  writeSync(file, Float32Array.of(42), 0, 4, header.length + count * bytes - 4);
  closeSync(file);
  const stack = await openImageStack(path);
  expect([stack.count, (await stack.read(count - 1)).at(-1), (await stack.read(0))[0]]).toEqual([count, 42, 0]);
  await expect(stack.read(count)).rejects.toThrow(RangeError);
  await stack.close();
});

test('three axes are a stack, unless channels say otherwise', async () => {
  const bytes = npy([2, 1, 3], [1, 2, 3, 4, 5, 6]);
  expect(await decodeImages(bytes, 'a.npy')).toMatchObject([
    { width: 3, channels: 1 },
    { width: 3, channels: 1 },
  ]);
  expect(await decodeImages(bytes, 'a.npy', { channels: 3 })).toMatchObject([{ width: 1, height: 2, channels: 3 }]);
});

test('toIntensity composites on black and collapses grey', () => {
  expect(
    toIntensity(
      row([
        [200, 200, 200, 255],
        [200, 200, 200, 51],
      ]),
    ),
  ).toEqual(row([[200], [40]]));
  expect(
    toIntensity(
      row(
        [
          [4095, 65_535],
          [900, 0],
        ],
        Uint16Array,
      ),
    ),
  ).toEqual(row([[4095], [0]], Uint16Array));
  expect(toIntensity(row([[1, 2, 3, 0.5]], Float32Array))).toEqual(row([[0.5, 1, 1.5]], Float32Array));
  expect(toIntensity({ ...row([[40, 51]]), alpha: 'premultiplied' })).toEqual(row([[40]]));
});

describe('pairRows', () => {
  const pair = async (csv, names, count = names.length) =>
    pairRows(await decodeTable(utf8(csv), 'p.csv'), { count, names }, 'p.csv', 'shots');
  const names = ['0007.png', 'cafe\u0301.png', 'Shot.2.TIF', 'spare.png'];

  test('by a column of names, however they are spelt', async () => {
    const { imageOfRow, note } = await pair('why,file,V\nok,C:\\runs\\shot.2.tif,1\nok,./café,2\nok,7,3\n', names);
    expect(imageOfRow).toEqual([2, 1, 0]);
    expect(note).toMatch(/column "file": row 1 = Shot\.2\.TIF.*1 image\(s\) have no row.*spare\.png/);
  });

  test('by order, showing it', async () => {
    expect(await pair('V,why\n1,a\n2,b\n3,c\n4,d\n', names)).toEqual({
      imageOfRow: [0, 1, 2, 3],
      note: `Paired in order: row 1 = 0007.png, row 2 = ${names[1]}, ..., row 4 = spare.png`,
    });
    expect((await pair('V\n1\n2\n', ['v_0.5.png', 'v_0.25.png'])).note).toMatch('v_0.5.png sorts before v_0.25.png');
    expect((await pair('V\n1\n2\n', ['v_-1.png', 'v_-2.png'])).note).toMatch('beware');
    expect((await pair('V\n1\n2\n', ['v-1.png', 'v-2.png'])).note).not.toMatch('beware');
  });

  test('refuses what does not pair', async () => {
    await expectRefusal(() => pair('V\n1\n2\n', undefined, 3), 'p.csv has 2 rows but shots has 3 images');
    await expectRefusal(() => pair('f,V\nx.png,1\ny.png,2\n', ['a.png', 'b.png']), 'row 1', '"x.png" is not in shots');
    await expectRefusal(
      () => pair('f,V\na.png,1\nb.png,1\na,2\n', ['a.png', 'b.png']),
      'row 3',
      'also the image of row 1',
    );
    await expectRefusal(() => pair('f,V\na,1\n', ['a.png', 'a.tif']), 'could be a.png or a.tif');
  });
});

// Files as other programs write them, and ours as other programs read them.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readTable } from '../../formats/node/files.ts';
import { readImages } from '../../formats/node/images.ts';
import { openImageStack } from '../../formats/node/stack.ts';
import { encodeNpy, npyHeader } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { needPython, scratchFolder } from '../support/needs.ts';
import { describeRaster, digest, expectRefusal, pythonPrelude } from './helpers.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
let written: Record<string, unknown> | undefined;

function samples(context) {
  written ??= needPython(
    context,
    'h5py',
    'tifffile',
    'imagecodecs',
    'openpyxl',
    'PIL',
  )(
    `import warnings; warnings.simplefilter('ignore')
${readFileSync(join(import.meta.dirname, 'write-samples.py'), 'utf8')}`,
    folder,
  );
  return written;
}

const plain = ({ columns }) => columns.map(({ name, unit, values }) => [name, unit, Array.from(values)]);

test.for([
  ['NumPy', /\.np[yz]/],
  ['TIFF', /\.tif/],
  ['JPEG and WebP', /\.(jpg|webp)/],
  ['MRC', /\.(mrc|st)/],
  ['HDF5 and NeXus', /\.(h5|nxs)/],
])('%s files give the values that were written', async ([, pattern], context) => {
  const cases = Object.entries(samples(context)).filter(([name]) => pattern.test(name));
  expect(cases.length).toBeGreaterThan(1);
  for (const [name, images] of cases)
    expect.soft((await readImages(at(name))).map(describeRaster), name).toEqual(images);
});

test('a chunked HDF5 stack reads in any order', async (context) => {
  const images = samples(context)['é one.h5'];
  const stack = await openImageStack(at('é one.h5'));
  for (const index of [4, 0, 3, 2, 2, 1]) expect(digest(await stack.read(index))).toBe(images[index][3]);
  await stack.close();
});

test('four bands of data are not taken for colour and alpha', async (context) => {
  for (const name of ['bands.npy', 'planar.tif']) {
    const images = samples(context)[name];
    const stack = await openImageStack(at(name));
    expect([stack.channels, digest(await stack.read(1))]).toEqual([4, images[1][3]]);
    await stack.close();
  }
});

test.for([
  ['object.npy', 'pickled'],
  ['complex.npy', '<c16'],
  ['records.npy', 'structured'],
  ['vector.npy', 'shape (2)'],
  ['two.npz', 'two.npz:dark'],
  ['two.npz:grey', 'dark (5, 19, 23), light (5, 19, 23)'],
  ['lzma.tif', 'LZMA'],
  ['large.tif:x', 'not an .npz or HDF5'],
  ['types.h5', 'several arrays'],
  ['types.h5:/nope', 'no array named "/nope"'],
  ['types.h5:/odd', 'compressed with filter 32123'],
  ['types.h5:/words', 'not an array of real numbers'],
  ['virtual-lost.h5', 'lost.h5, which is missing'],
  ['link-lost.h5:/lost', 'lost.h5, which is missing'],
  ['link-lost.h5', 'lost.h5, which is missing'],
  ['huge.h5', 'the limit is'],
  ['book.xlsx', 'no .npy arrays'],
])('%s is refused as images', async ([name, reason], context) => {
  samples(context);
  await expectRefusal(() => openImageStack(at(name)), name.split(':')[0], reason);
});

test('a file that was cut short is called truncated', async (context) => {
  samples(context);
  for (const name of ['f4-C1.npy', 'stored.npz', 'large.tif', 'mode2.mrc', 'scan.nxs', 'imagej-one-directory.tif']) {
    const bytes = readFileSync(at(name));
    writeFileSync(at(`cut-${name}`), bytes.subarray(0, Math.floor(bytes.length * 0.8)));
    await expectRefusal(() => readImages(at(`cut-${name}`)), `cut-${name}`, 'truncated');
  }
});

test('tables from arrays', async (context) => {
  samples(context);
  for (const name of ['matrix.npy', 'stored.npz', 'stored.npz:params', 'é one.h5', 'é one.h5:/run/settings']) {
    expect(plain(await readTable(at(name))), name).toEqual([
      ['p1', '', [0.5, -1.25, 3]],
      ['p2', '', [10, 200.5, 1e-4]],
    ]);
  }
  expect(plain(await readTable(at('vector.npy')))).toEqual([['p1', '', [1, 2]]]);
  expect(plain(await readTable(at('records.npy')))).toEqual([
    ['a', 'µV', [0.5, 2]],
    ['on', '', [1, 0]],
    ['file', '', ['é.png', 'b.png']],
    ['β', '', [-7, 2 ** 40]],
  ]);
  expect((await readTable(at('wide.npy'))).columns[2999].name).toBe('a_rather_long_name_2999');
  await expectRefusal(() => readTable(at('nan.npy')), 'row 2, column "p2": NaN');
  await expectRefusal(() => readTable(at('f4-C1.npy')), 'shape (5, 19, 23)');
});

test('tables from a workbook', async (context) => {
  samples(context);
  const table = await readTable(at('book.xlsx'));
  expect(plain(table)).toEqual([
    ['a <&>', 'µV', [0.5, -1.25, 3]],
    ['b', '', [10, 200.5, 1e-4]],
    ['when', '', Array(3).fill('2024-03-01T10:30:00')],
  ]);
  expect(table.notes[0]).toMatch('Read sheet "Scan" of 3');
  await expectRefusal(() => readTable(at('book.xlsx:Sums')), 'line 3, column "b": "=A3*2"');
  await expectRefusal(() => readTable(at('book.xlsx:None')), '"Scan", "Sums"');
});

test('NumPy, libpng, Pillow and tifffile read what we write', (context) => {
  const python = needPython(context, 'tifffile', 'imagecodecs', 'PIL');
  const expected = {};
  const save = (name, bytes, rasters) => {
    writeFileSync(at(name), bytes);
    expected[name] = rasters.map((raster) => [
      raster.data.constructor.name.slice(0, -5).toLowerCase(),
      ...describeRaster(raster),
    ]);
  };
  for (const Type of [Uint8Array, Uint16Array, Int16Array, Float32Array, Float64Array]) {
    for (const channels of [1, 2, 3, 4, 5]) {
      const pages = [1, 2].map((page) => {
        const data = Type.from({ length: 3 * 7 * channels }, (_, i) => Math.sin(i * page) * 30_000);
        return { data, size: [7, 3], channels };
      });
      const name = `ours-${Type.name}-${channels}`;
      save(`${name}.tif`, encodeTiff(pages), pages);
      save(`${name}.npy`, encodeNpy({ data: pages[0].data, shape: [3, 7, channels] }), [pages[0]]);
      if (!Type.name.startsWith('Uint') || channels > 4) continue;
      save(`${name}.png`, encodePng(pages[0], { Software: 'fieldcast', Comment: 'β = 2 µm' }), [pages[0]]);
    }
  }
  const data = Float32Array.of(1, 2, 3, 4, 5, 6.5);
  save('ours-streamed.npy', Buffer.concat([npyHeader([2, 3]), Buffer.from(data.buffer)]), [
    { data, size: [3, 2], channels: 1 },
  ]);
  const [found, text] = python(
    `${pythonPrelude}
import imagecodecs, tifffile
from PIL import Image
os.chdir(sys.argv[1])
def load(n):
    if n.endswith('.tif'): return [page.asarray() for page in tifffile.TiffFile(n).pages]
    return [np.load(n) if n.endswith('.npy') else imagecodecs.png_decode(open(n, 'rb').read())]
found = {n: [[a.dtype.name, *picture(a)] for a in load(n)] for n in os.listdir() if n.startswith('ours-')}
print(json.dumps([found, Image.open('ours-Uint8Array-3.png').text]))`,
    folder,
  );
  expect(found).toEqual(expected);
  expect(text).toEqual({ Software: 'fieldcast', Comment: 'β = 2 µm' });
});

// Public sample files, against readers that share no code with ours.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImages } from '../../formats/node/images.ts';
import { decodeNpy } from '../../formats/npy.ts';
import { decodeTable } from '../../formats/table.ts';
import { withSides } from '../support/images.ts';
import { needData, needPython } from '../support/needs.ts';
import { describeRaster, digest, expectRefusal, pythonPrelude } from './helpers.ts';

test('every PngSuite image matches libpng', async (context) => {
  const folder = needData(context, 'formats/png');
  const expected = needPython(context, 'imagecodecs')(
    `${pythonPrelude}
import imagecodecs
names = [n for n in os.listdir(sys.argv[1]) if n.endswith('.png')]
print(json.dumps({n: picture(imagecodecs.png_decode(open(os.path.join(sys.argv[1], n), 'rb').read()))
    for n in names}))`,
    folder,
  );
  expect(Object.keys(expected)).toHaveLength(161);
  for (const [name, picture] of Object.entries(expected)) {
    expect.soft((await readImages(join(folder, name))).map(describeRaster), name).toEqual([picture]);
  }
});

test('every sample TIFF matches tifffile or Pillow, but for CMYK, which is refused', async (context) => {
  const folder = needData(context, 'formats/tiff');
  const expected = needPython(
    context,
    'tifffile',
    'imagecodecs',
    'PIL',
  )(
    `${pythonPrelude}
import tifffile
from PIL import Image
def pages(path):
    for page in tifffile.TiffFile(path).pages:
        if page.photometric in (0, 3):
            yield np.asarray(Image.open(path).convert('RGB' if page.photometric == 3 else 'L'))
        else:
            yield np.moveaxis(page.asarray(), 0, -1) if page.axes == 'SYX' else page.asarray()
names = [n for n in os.listdir(sys.argv[1]) if '.tif' in n]
print(json.dumps({n: [picture(a) for a in pages(os.path.join(sys.argv[1], n))] for n in names}))`,
    folder,
  );
  expect(Object.keys(expected)).toHaveLength(61);
  for (const [name, pages] of Object.entries(expected)) {
    if (name.includes('cmyk')) await expectRefusal(() => readImages(join(folder, name)), name, 'CMYK');
    else expect.soft((await readImages(join(folder, name))).map(describeRaster), name).toEqual(pages);
  }
});

test('JPEGs in all eight EXIF orientations match Pillow', async (context) => {
  const folder = needData(context, 'formats/jpeg-exif');
  const expected = needPython(context, 'PIL')(
    `${pythonPrelude}
from PIL import Image, ImageOps
upright = lambda i: np.asarray(ImageOps.exif_transpose(Image.open(f'{sys.argv[1]}/Landscape_{i}.jpg')))
print(json.dumps([upright(i).ravel()[::997].tolist() for i in range(1, 9)]))`,
    folder,
  );
  for (const [index, samples] of expected.entries()) {
    const [{ data, ...size }] = (await readImages(join(folder, `Landscape_${index + 1}.jpg`))).map(withSides);
    expect(size).toEqual({ width: 1800, height: 1200, channels: 3 });
    // JPEG decoders may round differently.
    expect(Math.max(...samples.map((value, i) => Math.abs(value - data[i * 997])))).toBeLessThanOrEqual(2);
  }
});

test('every sample array matches NumPy', async (context) => {
  const folder = needData(context, 'formats/npy');
  const expected = needPython(context, 'numpy')(
    `${pythonPrelude}
def describe(a):
    if hasattr(a, 'files'): return {'members': {k: [a[k].shape, digest(a[k])] for k in a.files if a[k].ndim > 1}}
    if a.dtype.names: return {'fields': [[k, digest(a[k])] for k in a.dtype.names]}
    return {'array': [a.shape, digest(a)]}
print(json.dumps({n: describe(np.load(os.path.join(sys.argv[1], n))) for n in os.listdir(sys.argv[1])}))`,
    folder,
  );
  expect(readdirSync(folder)).toHaveLength(9);
  for (const [name, { array, fields, members }] of Object.entries(expected)) {
    const path = join(folder, name);
    if (array) {
      const { shape, data } = decodeNpy(readFileSync(path), name);
      expect([shape, digest(data)], name).toEqual(array);
    } else if (fields) {
      const { columns } = await decodeTable(readFileSync(path), name);
      expect(columns.map((column) => [column.name, digest(column.values)])).toEqual(fields);
    } else {
      expect(Object.keys(members)).toHaveLength(1);
      const [[member, [shape, values]]] = Object.entries(members);
      for (const spelling of [path, `${path}:${member}`]) {
        const rasters = await readImages(spelling, { channels: shape[2] });
        expect(rasters.map(describeRaster), spelling).toEqual([[shape[0], shape[1], shape[2] ?? 1, values]]);
      }
    }
  }
});

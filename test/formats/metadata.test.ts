// Small files whose metadata changes what their values mean. Stacks are 12 images of 28 x 20; volumes 28 x 20 x 10.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, win32 } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stepsOf } from '../../formats/geometry.ts';
import { readImage, readStack, readTable, readVolume } from '../../formats/index.ts';
import { withSlashes } from '../../formats/node/hdf5/library.ts';
import { decodeAnyImages } from '../../formats/node/images.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { decodeTable } from '../../formats/table.ts';
import { noGeo } from '../../formats/tiff/geo.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { expectRefusal, notesOf } from './helpers.ts';

const scratch = scratchFolder();
const at = (name) => join(root, 'test/fixtures/files', name);
const shapeOf = (images) => [images.length, ...images[0].size, images[0].channels];
const sum = (images) => images.reduce((total, { data }) => data.reduce((all, value) => all + value, total), 0);
const maskedColumns = ({ mask, size }) => [
  ...new Set([...mask.keys()].filter((i) => !mask[i]).map((i) => i % size[0])),
];

function saved(name, content) {
  writeFileSync(join(scratch, name), content, 'latin1');
  return join(scratch, name);
}

describe('missing is not zero', () => {
  test.each([
    ['master-vds.h5', 'scan_000002.h5, which is missing'],
    ['detector/vds-no-dataset.h5', 'data.h5:/renamed'],
  ])('%s names its missing part', (name, part) => expectRefusal(() => readStack(at(name)), part));

  test('a master file without one of its parts is refused', async () => {
    for (const name of ['eiger-master.h5', 'eiger_1.h5']) saved(name, readFileSync(at(`detector/${name}`)));
    await expectRefusal(() => readStack(join(scratch, 'eiger-master.h5')), 'eiger_2.h5, which is missing');
  });

  test.each(['data', 'vds', 'master', 'eiger-master', 'bshuf-lz4', 'blosc', 'zstd'])(
    'detector/%s.h5 is whole',
    async (name) => {
      const images = await readStack(at(`detector/${name}.h5`));
      expect([shapeOf(images), sum(images)]).toEqual([[12, 16, 16, 1], 2_228_769]);
    },
  );

  test('HDF5 is given forward slashes on Windows', () => {
    expect(withSlashes(win32.resolve('C:\\scans', 'run\\master.h5'), win32.sep)).toBe('C:/scans/run/master.h5');
  });

  test('gap codes, masks and no-data values become the mask', async () => {
    for (const image of await readStack(at('eiger-gaps.h5'))) expect(maskedColumns(image)).toEqual([14]);
    expect(await notesOf(readStack, at('eiger-gaps.h5'))).toMatch('marked as missing');
    expect(maskedColumns(await readImage(at('geo-mask/f0.tif')))).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    const { data, mask } = await readImage(at('dem-nodata.tif'));
    expect([data.includes(-9999), data.includes(Number.NaN), mask.includes(0)]).toEqual([false, true, true]);
    const sparse = await readImage(at('sparse.tif'));
    expect([...sparse.mask].every((isKnown, i) => Boolean(isKnown) === (i % 256 < 128 && i < 256 * 128))).toBe(true);
  });

  test("each band has its own GDAL scale, unless the reader carries the file's tags on", async () => {
    const item = (band, role, value) =>
      `<Item name="${role.toUpperCase()}" sample="${band}" role="${role}">${value}</Item>`;
    const gdalMetadata = `<GDALMetadata>${item(0, 'scale', 0.5)}${item(2, 'offset', '-1e1')}</GDALMetadata>`;
    const data = Uint16Array.of(1, 2, 3, 4, 5, 6);
    const path = saved('bands.tif', encodeTiff([{ data, size: [2, 1], channels: 3, geo: { ...noGeo, gdalMetadata } }]));
    expect((await readImage(path)).data).toEqual(Float32Array.of(0.5, 2, -7, 2, 5, -4));
    expect((await readImage(path, { keepsGdalScale: true })).data).toEqual(Float32Array.from(data));
  });

  test('packed values are real ones', async () => {
    const { data, mask } = await readVolume(at('packed.nc'));
    const known = data.filter((_, i) => mask[i]).sort();
    expect([known[0] >= 275, known.at(-1) <= 295, known.at(-1) - known[0] > 15, mask.includes(0)]).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });
});

describe('axes', () => {
  test.each([
    ['lzf.h5', [12, 28, 20, 1]],
    ['matlab73.mat', [12, 28, 20, 1]],
    ['matlab5.mat', [12, 28, 20, 1]],
    ['nchw.npy', [12, 28, 20, 3]],
    ['cam-pgm', [2, 28, 20, 1]],
    ['cam-bmp', [2, 28, 20, 1]],
    ['cog-ZSTD.tif', [1, 128, 128, 1]],
  ])('%s is the stack %j', async (name, shape) => expect(shapeOf(await readStack(at(name)))).toEqual(shape));

  test('the same pictures in two formats are the same', async () => {
    expect(await readStack(at('cam-bmp'))).toEqual(await readStack(at('cam-pgm')));
    expect(await readStack(at('matlab73.mat:imgs'))).toEqual(await readStack(at('matlab5.mat')));
    expect(await readStack(at('cog-LERC.tif'))).toEqual(await readStack(at('cog-ZSTD.tif')));
    expect(await readTable(at('matlab73.mat:params'))).toMatchObject({ rows: 12, columns: { length: 2 } });
  });

  test.each([
    ['imagej-2ch-10z.tif', [28, 20, 10], 2],
    ['tzyx.nc', [28, 20, 10], 1],
    ['zyx.mrc', [10, 20, 28], 1],
    ['slices', [28, 20, 10], 1],
    ['old-no-stamp.mrc', [28, 20, 10], 1],
    ['own-output.vti', [28, 20, 10], 1],
  ])('%s is a volume of %j with %i channel(s)', async (name, size, channels) => {
    expect(await readVolume(at(name))).toMatchObject({ size, channels });
  });

  test('grey slices that were saved as colour have one channel', async () => {
    mkdirSync(join(scratch, 'grey'));
    for (const z of [1, 2])
      saved(`grey/${z}.png`, encodePng({ data: new Uint8Array(6).fill(z), size: [2, 1], channels: 3 }));
    expect(await readVolume(join(scratch, 'grey'))).toEqual({
      data: Float32Array.of(1, 1, 2, 2),
      size: [2, 1, 2],
      channels: 1,
    });
  });

  test("an MRC's columns run along the axis that it names", async () => {
    const { data } = await readVolume(at('zyx.mrc'));
    const stored = new Float32Array(new Uint8Array(readFileSync(at('zyx.mrc'))).buffer, 1024);
    expect(data[(5 * 20 + 7) * 10 + 3]).toBe(stored[(3 * 20 + 7) * 28 + 5]);
  });

  test('a guess is told, and can be overruled', async () => {
    const { data } = decodeNpy(readFileSync(at('nchw.npy')), 'nchw.npy');
    expect((await readStack(at('nchw.npy')))[4].data[(7 * 28 + 5) * 3 + 2]).toBe(data[((4 * 3 + 2) * 20 + 7) * 28 + 5]);
    expect(await notesOf(readStack, at('nchw.npy'))).toMatch(/read as ncyx.*`axes`/);
    expect(await notesOf(readStack, at('nchw.npy'), { axes: 'nchw' })).toBe('');
    expect(await notesOf(readStack, at('lzf.h5'))).toBe('');
    expect(shapeOf(await readStack(at('nchw.npy'), { axes: 'nyxc' }))).toEqual([12, 20, 3, 28]);
    expect(shapeOf(await readStack(at('imagej-spacing.tif'), { axes: 'cyx' }))).toEqual([1, 28, 20, 10]);
    expect((await readVolume(at('spacing.mrc'), { axes: 'xyz' })).geometry.spacing).toEqual([6, 1.5, 1.5]);
    await expectRefusal(() => readStack(at('nchw.npy'), { axes: 'nyx' }), '(12, 3, 20, 28)');
    await expectRefusal(() => readStack(at('nchw.npy'), { axes: 'nqyx' }), 'each once');
  });

  test('any order of axes gives the same images', async () => {
    const lengths = { t: 2, z: 3, y: 4, x: 5, c: 3 };
    const weights = { t: 180, z: 60, y: 15, x: 3, c: 1 };
    const check = async (letters) => {
      const values = letters.reduce(
        (sums, letter) =>
          sums.flatMap((so) => Array.from({ length: lengths[letter] }, (_, i) => so + i * weights[letter])),
        [0],
      );
      const bytes = encodeNpy({
        data: Float32Array.from(values),
        shape: [1, ...letters.map((letter) => lengths[letter])],
      });
      const images = await decodeAnyImages(bytes, 'a.npy', { axes: letters.join('') });
      expect([shapeOf(images), images.flatMap(({ data }) => [...data])]).toEqual([[6, 5, 4, 3], [...values.keys()]]);
    };
    await fc.assert(fc.asyncProperty(fc.shuffledSubarray([...'tzyxc'], { minLength: 5 }), check), { seed: 1 });
  });
});

describe('geometry', () => {
  test.each([
    ['spacing.mrc', { spacing: [1.5, 1.5, 6], unit: 'angstrom' }],
    ['imagej-spacing.tif', { spacing: [0.2, 0.2, 1.5], unit: 'um' }],
    [
      'slicer.nrrd',
      {
        spacing: [1, 1, 1.3],
        origin: [86.5, -133.9, 116.8],
        directions: [
          [0, 1, 0],
          [0, 0, -1],
          [-1, 0, 0],
        ],
        space: 'left-posterior-superior',
      },
    ],
  ])('of %s', async (name, geometry) => expect((await readVolume(at(name))).geometry).toEqual(geometry));

  test('of a MetaImage that ITK wrote', async () => {
    const { data, geometry } = await readVolume(at('itk-oblique.mha'));
    expect([...data]).toEqual([...new Array(24).keys()]);
    const expected = [86.5, -133.9, 116.8, 0.6, 0.8, 0, -0.96, 0.72, 1.6, 1.92, -1.44, 1.8];
    expect([geometry.origin, ...stepsOf(geometry)].flat()).toEqual(expected.map((value) => expect.closeTo(value, 4)));
  });

  test('of a world file', async () => {
    expect((await readImage(at('geo-tfw/f0.tif'))).geometry).toEqual({
      spacing: [10, 10],
      origin: [500_005, 5_999_995],
      directions: [
        [1, 0],
        [0, -1],
      ],
      space: 'EPSG:32632',
    });
  });

  test('frames of two zones are refused', () =>
    expectRefusal(() => readStack(at('geo-mixed')), '20 x 20 m in EPSG:32633', '10 x 10 m in EPSG:32632'));
});

describe('what is not read is refused by name', () => {
  test.each([
    ['EDF', readFileSync(at('frame.edf'), 'latin1'), 'fabio'],
    ['DM3', '\0\0\0\x03\0\0\x10\0\0\0\0\x01\x01\0', 'HyperSpy'],
    ['DM4', '\0\0\0\x04\0\0\0\0\0\0\x10\0\0\0\0\x01\x01\0', 'HyperSpy'],
    ['SER', 'II\x97\x01\x20\x02', 'HyperSpy'],
    ['CBF', '###CBF: VERSION 1.5', 'fabio'],
    ['FITS', 'SIMPLE  =                    T', 'astropy'],
    ['DICOM', `${'\0'.repeat(128)}DICM`, 'dcm2niix'],
    ['JPEG 2000', '\0\0\0\x0cjP  \r\n\x87\n', 'gdal_translate'],
    ['HEIC', '\0\0\0\x18ftypheic', 'heif-convert'],
    ['camera RAW', 'II*\0\x10\0\0\0CR\x02\0', 'LibRaw'],
    ['camera RAW', 'FUJIFILMCCD-RAW ', 'LibRaw'],
  ])('%s, alone or in a folder', async (format, head, remedy) => {
    mkdirSync(join(scratch, format), { recursive: true });
    const path = saved(`${format}/0001.dat`, head.padEnd(2000, '\0'));
    for (const read of [readStack, readVolume]) {
      for (const given of [path, join(scratch, format)])
        await expectRefusal(() => read(given), new RegExp(`is in .*${format}`), remedy);
    }
  });

  test('Zarr', async () => {
    mkdirSync(join(scratch, 'store'));
    saved('store/.zarray', '{}');
    await expectRefusal(() => readVolume(join(scratch, 'store')), 'Zarr', 'numpy.save');
  });
});

test('a foreign word refuses a table only where it matters', async () => {
  const read = (text) => decodeTable(Buffer.from(text, 'latin1'), 'scan.csv');
  const word = '\xcf\xf0\xe8\xe2\xe5\xf2';
  const { columns, notes } = await read(`T [\xb0C],comment\n1,${word}\n2,fine\n`);
  expect([columns[0].unit, ...columns[0].values, notes.join()]).toEqual([
    '°C',
    1,
    2,
    expect.stringMatching('unknown encoding'),
  ]);
  await expectRefusal(() => read(`${word},b\n1,2\n`), 'line 1', 'UTF-8');
  await expectRefusal(() => read(`file,b\n${word}.png,2\n`), 'line 2', 'UTF-8');
});

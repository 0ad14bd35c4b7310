// Files written by nibabel, VTK, SciPy, netCDF4, h5py, tifffile, Pillow, GDAL and ffmpeg, against what those
// put in them.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../formats/errors.ts';
import { readAllFrames } from '../../formats/frames.ts';
import { stepsOf } from '../../formats/geometry.ts';
import { readImage, readStack, readTable, writeImage, writeVolume } from '../../formats/index.ts';
import { openAnyFrames } from '../../formats/node/images.ts';
import { openVolume } from '../../formats/node/volume.ts';
import { encodePng } from '../../formats/png.ts';
import { memorySource } from '../../formats/source.ts';
import { need, needPython, scratchFolder } from '../support/needs.ts';
import { expectRefusal, notesOf } from './helpers.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
let written: Record<string, { shape; values; steps; origin; unit }> | undefined;

function samples(context) {
  const script = readFileSync(join(import.meta.dirname, 'write-volumes.py'), 'utf8');
  written ??= needPython(
    context,
    'h5py',
    'imagecodecs',
    'netCDF4',
    'nibabel',
    'scipy',
    'tifffile',
    'vtkmodules',
  )(script, folder);
  return written;
}

const near = (values, digits = 4) =>
  values.map((value) => (Array.isArray(value) ? near(value, digits) : expect.closeTo(value, digits)));

test.for([
  ['NIfTI', /\.(nii|hdr)/],
  ['VTI', /\.vti/],
  ['MetaImage', /\.mh[ad]/],
  ['MATLAB', /\.mat/],
  ['NetCDF', /\.nc/],
  ['HDF5 and EMD', /\.(h5|emd)/],
  ['TIFF', /\.tif/],
  ['BMP and PGM', /\.(bmp|p[gp]m)/],
])('%s files give their values, axes, gaps and geometry', async ([, pattern], context) => {
  const cases = Object.entries(samples(context)).filter(([name]) => pattern.test(name));
  expect(cases.length).toBeGreaterThan(2);
  for (const [name, { shape, values, steps, origin, unit }] of cases) {
    const { times, grid, channels, geometry, read } = await openVolume(at(name));
    expect([times, ...grid.toReversed(), channels], name).toEqual(shape);
    const ours = [];
    for (let time = 0; time < times; time++) ours.push(...(await read(time)));
    const isRight = (value, i) =>
      values[i] === null ? Number.isNaN(value) : Math.abs(value - values[i]) <= 1e-6 * Math.abs(values[i]);
    expect(
      ours.findIndex((value, i) => !isRight(value, i)),
      name,
    ).toBe(-1);
    if (steps) expect(stepsOf(geometry), name).toEqual(near(steps));
    if (origin) expect(geometry.origin, name).toEqual(near(origin));
    if (unit) expect(geometry.unit, name).toBe(unit);
  }
});

test("MATLAB's row vectors are tables, and its complex arrays are refused", async (context) => {
  samples(context);
  expect(Array.from((await readTable(at('packed.mat'))).columns[0].values)).toEqual([0, 1, 2, 3, 4]);
  await expectRefusal(() => readStack(at('colour.mat:b')), 'complex');
});

test('packed settings are real ones, and a fill value is no setting', async (context) => {
  samples(context);
  expect((await readTable(at('settings.nc:volts'))).columns[0].values).toEqual(Float64Array.of(0.5, 1, 2.5));
  await expectRefusal(() => readTable(at('settings.nc:amps')), 'row 2');
});

test('frames that were never written are named', async (context) => {
  samples(context);
  expect(await notesOf(readStack, at('aborted.h5'))).toMatch('Frame(s) 1, 7 to 9 of 9');
  expect(await notesOf(readStack, at('aborted.nc'))).toMatch('first 5 of the 7 entries along time');
});

test.for([
  'one.nii',
  'two.nii.gz',
  'plain.mha',
  'one.mha',
  'Binary-011.vti',
  'Appended-000.vti',
  'Appended-110.vti',
  'plain.mat',
  'packed.mat',
  'classic.nc:heat',
  'P.bmp',
  'deep.pgm',
  'ZCTYX.ome.tif',
  'hyperstack.tif',
])('%s with bytes changed or cut off gives images or an InputError', async (path, context) => {
  samples(context);
  const [name, member] = path.split(':');
  const whole = readFileSync(at(name));
  const place = fc.oneof(fc.nat(Math.min(700, whole.length - 1)), fc.nat(whole.length - 1));
  const changes = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 255, 48, 57))), { maxLength: 3 });
  const check = async (edits, length) => {
    const bytes = Uint8Array.from(whole.subarray(0, length ?? undefined));
    for (const [index, byte] of edits) bytes[index] = byte;
    await openAnyFrames(memorySource(bytes, name), { member })
      .then((frames) => readAllFrames(frames, name))
      .catch((error) => expect(error, error.stack).toBeInstanceOf(InputError));
  };
  await fc.assert(fc.asyncProperty(changes, fc.option(fc.nat(whole.length), { freq: 2 }), check), {
    seed: 1,
    numRuns: 100,
  });
});

test.each([
  [
    'huge.mha',
    'NDims = 3\nDimSize = 4000 4000 4000\nElementType = MET_FLOAT\nCompressedData = True\nElementDataFile = LOCAL\n',
  ],
  ['huge.pgm', 'P5 70000 70000 255 '],
  ['huge.vti', '<VTKFile type="ImageData"><Piece Extent="0 3999 0 3999 0 3999"><PointData><DataArray type="Float32"/>'],
  ['huge.nc', 'CDF\x01\0\0\0\0\0\0\0\x0a\x7f\0\0\0'],
])('%s is refused for what it claims', async (name, content) => {
  writeFileSync(at(name), content);
  await expectRefusal(() => openVolume(at(name)), name, 'the limit is');
});

function needProgram(context, program) {
  need(context, !spawnSync(program, ['--version']).error, `${program} is not on the PATH`);
  return (words) => execFileSync(program, words.split(' '), { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
}

/** Smooth, as JPEG and video need, and without zeros. */
function scene(shift = 0) {
  const data = new Uint8Array(48 * 40 * 3).map(
    (_, i) => 128 + 100 * Math.sin(((i / 3) % 48) / 9 + Math.floor(i / 144) / 7 + (i % 3) + shift),
  );
  return { data, size: [48, 40], channels: 3 };
}

const largestDifference = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));

test.for([
  ['ZSTD -co PREDICTOR=2 -ot Int16', 0],
  ['LERC -ot Float32', 0],
  ['LERC_ZSTD -co INTERLEAVE=BAND -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=32', 0],
  ['LERC_DEFLATE -co BLOCKYSIZE=16', 0],
  ['JPEG -co BLOCKYSIZE=16', 2],
  ['JPEG -co PHOTOMETRIC=YCBCR -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=32', 2],
])('a TIFF with %s is what GDAL reads from it', async ([options, tolerance], context) => {
  const translate = needProgram(context, 'gdal_translate');
  writeFileSync(at('scene.png'), encodePng(scene()));
  translate(`-co COMPRESS=${options} scene.png packed.tif`);
  translate('-co INTERLEAVE=PIXEL packed.tif unpacked.tif');
  const [ours, theirs] = [await readImage(at('packed.tif')), await readImage(at('unpacked.tif'))];
  expect(largestDifference(ours.data, theirs.data)).toBeLessThanOrEqual(tolerance);
});

test.for([
  '-a_srs EPSG:4326 placed.tif',
  '-a_srs EPSG:32632 -mo AREA_OR_POINT=Point point.tif',
  '-a_srs EPSG:32633 -co WORLDFILE=YES placed.png',
])('GDAL finds our copy of %s in the same place', async (words, context) => {
  const info = needProgram(context, 'gdalinfo');
  writeFileSync(at('scene.png'), encodePng(scene()));
  const [source] = words.split(' ').slice(-1);
  needProgram(context, 'gdal_translate')(`-a_ullr 10 50 22 45 scene.png ${words}`);
  await writeImage(at('copy.tif'), await readImage(at(source)));
  const { geoTransform, coordinateSystem } = JSON.parse(info('-json copy.tif'));
  expect(geoTransform).toEqual(near([10, 0.25, 0, 50, 0, -0.125], 9));
  expect(coordinateSystem.wkt).toMatch(new RegExp(`"EPSG",${/\d+/.exec(words)[0]}]]$`));
});

test("GDAL's masks are honoured inside the file and beside it, and its sparse zeros are zeros", async (context) => {
  const translate = needProgram(context, 'gdal_translate');
  const data = new Uint8Array(64 * 32).map((_, i) => (i % 64 < 32 ? 0 : 255));
  writeFileSync(at('half.png'), encodePng({ data, size: [64, 32], channels: 1 }));
  for (const inside of ['YES', 'NO']) {
    translate(`-mask 1 --config GDAL_TIFF_INTERNAL_MASK ${inside} half.png mask-${inside}.tif`);
    expect((await readImage(at(`mask-${inside}.tif`))).mask).toEqual(data.map((value) => value / 255));
  }
  translate('-co SPARSE_OK=YES -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=32 half.png sparse.tif');
  expect((await readImage(at('sparse.tif'))).data).toEqual(new Float32Array(data));
  expect(await notesOf(readImage, at('sparse.tif'))).toMatch('never written');
});

test.for(['scaled.tif', 'scaled.png'])(
  "GDAL's scale and offset of %s are applied as it does",
  async (name, context) => {
    const translate = needProgram(context, 'gdal_translate');
    writeFileSync(at('scene.png'), encodePng(scene()));
    translate(`-a_scale 0.25 -a_offset -10 -b 2 -a_nodata 128 -a_ullr 10 50 22 45 scene.png ${name}`);
    translate(`-unscale -ot Float32 ${name} real.tif`);
    const ours = await readImage(at(name));
    expect(ours.mask).toContain(0);
    expect(ours.data).toEqual((await readImage(at('real.tif'))).data);
  },
);

test('tifffile finds the spacing of a volume that we write', async (context) => {
  const geometry = { spacing: [0.2, 0.25, 1.5], unit: 'um' };
  await writeVolume(at('ours.tif'), { data: new Float32Array(24), size: [4, 3, 2], channels: 1, geometry });
  const script = `import json, sys, tifffile
file = tifffile.TiffFile(sys.argv[1])
print(json.dumps([file.series[0].axes, file.pages[0].resolution, file.imagej_metadata]))`;
  expect(needPython(context, 'tifffile')(script, at('ours.tif'))).toMatchObject([
    'ZYX',
    [5, 4],
    { spacing: 1.5, unit: 'um' },
  ]);
});

test.for([
  ['-c:v ffv1 film.mkv', 0],
  ['-c:v png film.avi', 0],
  ['-c:v libx264 -crf 0 -pix_fmt yuv444p film.mp4', 3],
])('the frames of %s are those that went in', async ([words, tolerance], context) => {
  const frames = [0, 1, 2].map(scene);
  for (const [i, frame] of frames.entries()) writeFileSync(at(`frame${i}.png`), encodePng(frame));
  needProgram(context, 'ffmpeg')(`-i frame%d.png ${words}`);
  const read = await readStack(at(words.split(' ').at(-1)));
  expect(read).toHaveLength(3);
  for (const [i, { data }] of read.entries())
    expect(largestDifference(data, frames[i].data)).toBeLessThanOrEqual(tolerance);
});

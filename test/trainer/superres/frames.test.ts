import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openImageFile, readImages } from '../../../formats/node/images.ts';
import { readImage } from '../../../formats/node/read.ts';
import { refineGeo } from '../../../formats/tiff/geo.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { correlate } from '../../../numerics/image/filters.ts';
import { blend } from '../../../numerics/image/tiles.ts';
import { superResolve } from '../../../trainer/index.ts';
import { collectBurst } from '../../../trainer/methods/superres/data/frames.ts';
import { screenBurst } from '../../../trainer/methods/superres/data/screening.ts';
import { fade, gather, planTiles } from '../../../trainer/methods/superres/fit/mosaic.ts';
import { checkSettings } from '../../../trainer/methods/superres/options.ts';
import { needData, needPython, scratchFolder } from '../../support/needs.ts';
import { brief, burstOf, decibels, discs, photograph, quick, savePngs, shiftsOf } from './support.ts';

const scratch = scratchFolder();
const scene = discs(2);
const shifts = shiftsOf(6);
const grey = { channels: 1 };
const frames = burstOf(scene, shifts, grey);
const named = (images) => images.map((image, k) => ({ name: `${k}.png`, image }));
const utm = {
  pixelScale: [10, 10, 0],
  tiePoints: [0, 0, 0, 500_000, 6_000_000, 0],
  transformation: [],
  geoKeys: [1, 1, 0, 2, 1025, 0, 1, 1, 3072, 0, 1, 32_632],
  geoDoubles: [],
  geoText: '',
  gdalMetadata: '',
  noData: -9999,
};

test('blank, saturated and foreign frames are left out, the first included', async () => {
  const [first] = frames;
  const blank = { ...first, data: first.data.map(() => 0) };
  const burnt = { ...first, data: first.data.map((value) => Math.min(255, 3 * value)) };
  const burst = await collectBurst('it', named([blank, photograph(discs(9), grey), ...frames, burnt]));
  const { verdicts, kept: members } = screenBurst(burst, checkSettings({}));
  expect(verdicts.map(({ status }) => status)).toEqual([
    'blank',
    'unmatched',
    ...frames.map(() => 'used'),
    'saturated',
  ]);
  for (const [k, { pose }] of members.entries()) expect(Math.abs(pose[2] - shifts[k][0])).toBeLessThan(0.2);
});

test('copies and shaken frames are left out, but two frames always stay', async () => {
  const sharp = burstOf(scene, shiftsOf(6), { size: [48, 48], channels: 1, Type: Float32Array, peak: 1 });
  const statuses = async (images) =>
    screenBurst(await collectBurst('it', named(images)), checkSettings({})).verdicts.map(({ status }) => status);
  const shaken = correlate(sharp[0], 0, new Array(5).fill(0.2), 'nearest');
  expect(await statuses([shaken, ...sharp.slice(1), sharp[2]])).toEqual([
    'blurred',
    ...new Array(5).fill('used'),
    'copy',
  ]);
  expect(await statuses([sharp[0], sharp[0]])).toEqual(['used', 'used']);
});

test.each([
  ['one frame', () => frames.slice(0, 1), {}, /has one frame/],
  [
    'unequal sizes',
    () => [frames[0], photograph(scene, { ...grey, size: [20, 24] })],
    {},
    /frame 1 has 20 x 24 pixels, but frame 0 has 28 x 24/,
  ],
  ['unequal bands', () => [frames[0], photograph(scene)], {}, /3 bands, but frame 0 has 1 band/],
  ['unrelated pictures', () => [3, 4, 5, 6].map((seed) => photograph(discs(seed), grey)), {}, /do not show one scene/],
  [
    'only blanks',
    () => frames.map((frame) => ({ ...frame, data: frame.data.map(() => 7) })),
    {},
    /fewer than two frames that show anything/,
  ],
  ['a wrong blur', () => frames, { blur: 'soft' }, /blur is soft: give box/],
  ["another model's setting", () => frames, { model: 'grid', fourierScale: 3 }, /grid has no fourier scale/],
])('%s: a clear message', async (_, make, options, message) => {
  await expect(superResolve(make(), { ...quick, ...options })).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test('16-bit grey stays 16-bit grey', async () => {
  const deep = { ...grey, Type: Uint16Array, peak: 4095 };
  const output = join(scratch, 'deep-out');
  await superResolve(savePngs(join(scratch, 'deep'), burstOf(scene, shifts, deep)), { ...brief, output });
  const [image] = await readImages(join(output, 'output_prediction.png'));
  expect(image.data).toBeInstanceOf(Uint16Array);
  expect(decibels(image.data, photograph(scene, { ...deep, zoom: 2 }).data, 4095)).toBeGreaterThan(34);
});

test('a GeoTIFF keeps its bands, its place and its no-data', async () => {
  const bands = { channels: 4, Type: Int16Array, peak: 10_000 };
  const [folder, output] = [join(scratch, 'geo'), join(scratch, 'geo-out')];
  mkdirSync(folder);
  for (const [k, frame] of burstOf(scene, shifts, bands).entries()) {
    // The first six columns are missing in all frames, and a row in each.
    const data = frame.data.map((value, i) => ((i >> 2) % 28 < 6 || Math.floor(i / 112) === 3 + 3 * k ? -9999 : value));
    writeFileSync(join(folder, `${k}.tif`), encodeTiff([{ ...frame, data, alpha: 'none', geo: utm }]));
  }
  await superResolve(folder, { ...brief, output });
  const file = await openImageFile(join(output, 'output_prediction.tif'));
  expect(file.geo()).toEqual({ ...utm, pixelScale: [5, 5, 0] });
  expect(file.layout(0)).toEqual({ width: 56, height: 48, channels: 4, type: 'int16', alpha: 'none' });
  const { data } = await file.read(0);
  file.close();
  const columns = (values, from, to) => values.filter((_, i) => (i >> 2) % 56 >= from && (i >> 2) % 56 < to);
  expect(new Set(columns(data, 0, 10))).toEqual(new Set([-9999]));
  expect(
    decibels(columns(data, 14, 56), columns(photograph(scene, { ...bands, zoom: 2 }).data, 14, 56), 10_000),
  ).toBeGreaterThan(33);
});

test('of frames with two GDAL offsets, the result has the one that its values are in', async () => {
  const [folder, output] = [join(scratch, 'offsets'), join(scratch, 'offsets.tif')];
  const gdalMetadata = '<GDALMetadata><Item name="OFFSET" sample="0" role="offset">-1000</Item></GDALMetadata>';
  const band = { channels: 1, Type: Int16Array, peak: 4000 };
  mkdirSync(folder);
  for (const [k, frame] of burstOf(scene, shifts, band).entries()) {
    // The first is under a cloud, so the colours are those of a later one.
    const data = frame.data.map((value, i) => (k > 0 ? value + 1000 : i % 28 < 8 && i < 280 ? 6000 : value));
    const geo = k > 0 ? { ...utm, gdalMetadata } : utm;
    writeFileSync(join(folder, `${k}.tif`), encodeTiff([{ ...frame, data, geo }]));
  }
  const notes = [];
  await superResolve(folder, { ...brief, output, reporter: { message: (note) => notes.push(note) } });
  expect(notes.join()).toMatch(/1\.tif: Warning: its GDAL scale or offset is not/);
  const truth = photograph(scene, { ...band, zoom: 2 });
  expect(decibels((await readImage(output)).data, truth.data, 4000)).toBeGreaterThan(30);
});

test('where coordinates name the centres of pixels, the corner of the ground stays put', () => {
  const geoKeys = utm.geoKeys.with(7, 2);
  // The corner is 5 m from the old centre, and 1.25 m from the new.
  expect(refineGeo({ ...utm, geoKeys }, 4).tiePoints).toEqual([0, 0, 0, 499_996.25, 6_000_003.75, 0]);
  const matrix = (a, b, x, y) => [a, b, 0, x, b, -a, 0, y, 0, 0, 0, 0, 0, 0, 0, 1];
  const turned = { ...utm, geoKeys, pixelScale: [], tiePoints: [], transformation: matrix(8, 6, 100, 200) };
  expect(refineGeo(turned, 2).transformation).toEqual(matrix(4, 3, 96.5, 200.5));
});

test("tifffile reads a real scene's georeferencing from our copy", async (context) => {
  const source = needData(context, 'geotiff', 'S2A2A_20170703_022_Barbellino_BOA_10.tif');
  const python = needPython(context, 'tifffile');
  const file = await openImageFile(source);
  const copy = join(scratch, 'copy.tif');
  writeFileSync(copy, encodeTiff([{ ...(await file.read(0)), geo: file.geo() }]));
  file.close();
  const script = `import sys, json, tifffile
print(json.dumps([[f.geotiff_metadata, f.pages[0].nodata] for f in map(tifffile.TiffFile, sys.argv[1:])]))`;
  const [theirs, ours] = python(script, source, copy);
  expect(theirs[0].ModelPixelScale).toEqual([10, 10, 0]);
  expect(ours).toEqual(theirs);
  expect(readFileSync(copy)).not.toEqual(readFileSync(source));
});

test('frames that wait on disk give the same windows', async () => {
  const [held, spooled] = [
    await collectBurst('a', named(frames)),
    await collectBurst('b', named(frames), { memoryBytes: 0 }),
  ];
  const window = spooled.frames[2].window(-1, 20, [5, 6]);
  expect(window).toEqual(held.frames[2].window(-1, 20, [5, 6]));
  expect([window.data[0], window.data[1], window.data[29]]).toEqual([Number.NaN, frames[2].data[20 * 28], Number.NaN]);
  spooled.close();
});

test('tiles of any scene cover it, and blend back into it', async () => {
  const side = fc.integer({ min: 12, max: 90 });
  const property = fc.asyncProperty(side, side, fc.integer({ min: 24, max: 40 }), async (width, height, tileSize) => {
    const areas = planTiles({ size: [width, height], channels: 1, frames }, { scale: 1, tileSize });
    const ramp = ({ left, top, size }) => ({
      data: new Float32Array(size[0] * size[1]).map(
        (_, p) => left + (p % size[0]) - 2 * (top + Math.floor(p / size[0])),
      ),
      size,
      channels: 1,
    });
    const { data } = await gather(
      blend(areas, 1, fade, async (index) => ramp(areas[index])),
      [width, height],
      1,
      1,
    );
    const wanted = ramp({ left: 0, top: 0, size: [width, height] }).data;
    return (
      areas.every(({ size }) => Math.max(...size) <= tileSize) &&
      data.every((value, i) => Math.abs(value - wanted[i]) < 1e-3)
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

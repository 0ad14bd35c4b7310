// What files say of their values, carried through each method into what it writes.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImage, readVolume } from '../../formats/index.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { bridged } from '../../numerics/image/gaps.ts';
import { openModel } from '../../runtime/node/index.ts';
import { renderToFile } from '../../runtime/node/render-file.ts';
import { restoreFiles } from '../../runtime/node/restore-files.ts';
import { evaluate } from '../../trainer/evaluate.ts';
import { loadTarget } from '../../trainer/methods/canvas/data/target.ts';
import { trainMrNet } from '../../trainer/methods/mrnet/fit/train.ts';
import { superResolve } from '../../trainer/methods/superres/fit/train.ts';
import { loadPatternDataset } from '../../trainer/methods/surrogate/data/dataset.ts';
import { trainVolumes } from '../../trainer/methods/volume/fit/train.ts';
import { needPython, root, scratchFolder } from '../support/needs.ts';

const scratch = scratchFolder();
const out = (name) => join(scratch, name);
const at = (name) => join(root, 'test/fixtures/files', name);
const quick = { steps: 2, threads: 1, backend: 'onnx' };
const tiny = { ...quick, width: 4, depth: 1, method: 'scratch' };

function listening() {
  const said = [];
  return { said: () => said.join('\n'), reporter: { message: (text) => said.push(text) } };
}

async function decode(bytes, name, options?) {
  const model = await openModel(bytes);
  await renderToFile(model, out(name), options).finally(() => model.close());
  return out(name);
}

test('an oblique NRRD keeps its geometry, as VTK reads it', async (context) => {
  const python = needPython(context, 'vtkmodules');
  const [steps, origin] = [
    [
      [0.6, 0.8, 0],
      [-0.96, 0.72, 1.6],
      [1.92, -1.44, 1.8],
    ],
    [86.5, -133.9, 116.8],
  ];
  const directions = `directions: ${steps.map((step) => `(${step})`).join(' ')}`;
  writeFileSync(
    out('oblique.nrrd'),
    readFileSync(at('slicer.nrrd'), 'latin1').replace(/directions: .*/, directions),
    'latin1',
  );
  const { bytes } = await trainVolumes(out('oblique.nrrd'), { ...tiny, output: out('oblique.onnx') });
  const script = `import json, sys
from vtkmodules.vtkIOImage import vtkNrrdReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
def read(reader, path):
    reader.SetFileName(path), reader.Update()
    return reader.GetOutput()
def place(image, index):
    point = [0.0] * 3
    image.TransformIndexToPhysicalPoint(index, point)
    return point
nrrd, vti = read(vtkNrrdReader(), sys.argv[1]), read(vtkXMLImageDataReader(), sys.argv[2])
print(json.dumps([nrrd.GetOrigin(), nrrd.GetSpacing(), place(vti, (1, 2, 3))]))`;
  const [nrrd, vti] = [
    await decode(bytes, 'whole.nrrd'),
    await decode(bytes, 'box.vti', {
      box: [
        [2, 10],
        [4, 12],
        [1, 9],
      ],
      size: [4],
    }),
  ];
  // Sample (1, 2, 3) of the box is the mean of two voxels along each axis.
  const inBox = origin.map((start, i) =>
    [4.5, 8.5, 7.5].reduce((sum, index, axis) => sum + index * steps[axis][i], start),
  );
  expect(python(script, nrrd, vti)).toEqual(
    [origin, [1, 2, 3], inBox].map((list) => list.map((value) => expect.closeTo(value, 4))),
  );
  const placing = (path) =>
    readFileSync(path, 'latin1')
      .match(/^space.*/gm)
      .map((line) => line.replace(/[\d.]+/g, (number) => Number(number).toFixed(9)));
  expect(placing(nrrd)).toEqual(placing(out('oblique.nrrd')));
});

test('slices make one model, channels one each, and times a series', async () => {
  const slices = await trainVolumes(at('slices'), { ...tiny, output: out('slices.onnx') });
  expect(slices.card.grid).toEqual([28, 20, 10]);
  expect((await evaluate(slices.bytes, at('slices'))).psnr).toBeCloseTo(slices.psnr, 3);
  const channels = await trainVolumes(at('imagej-2ch-10z.tif'), { ...tiny, output: out('channels') });
  expect(channels.volumes.map(({ model }) => model)).toEqual(['imagej-2ch-10z-c0.onnx', 'imagej-2ch-10z-c1.onnx']);
  expect(channels.card).toMatchObject({ grid: [28, 20, 10], spacing: [0.2, 0.2, 1.5], unit: 'um' });

  writeFileSync(
    out('flow.npy'),
    encodeNpy({ data: new Float32Array(5 * 6 * 7 * 3).map((_, i) => i % 3), shape: [5, 6, 7, 3] }),
  );
  const series = await trainVolumes(out('flow.npy'), { ...tiny, axes: 'zyxt', tsRange: [1, 3], output: out('series') });
  expect(series.card).toMatchObject({ grid: [7, 6, 5], range: [1, 1], recipe: { series: { name: 'flow', step: 1 } } });
  expect((await evaluate(out('series/flow-t2.onnx'), out('flow.npy'))).maxError).toBe(0);
});

test("a volume's gaps come back as gaps", async () => {
  const { bytes, card } = await trainVolumes(at('packed.nc'), { ...tiny, output: out('packed.onnx') });
  expect(card.range[0]).toBeGreaterThanOrEqual(275);
  expect((await readVolume(await decode(bytes, 'packed.nrrd'))).mask).toEqual((await readVolume(at('packed.nc'))).mask);
});

test('MR-Net and the canvas do not fit a no-data value', async () => {
  const known = (await readImage(at('dem-nodata.tif'))).data.filter(Number.isFinite);
  const range = [Math.min(...known), Math.max(...known)];
  const { said, reporter } = listening();
  expect((await trainMrNet(at('dem-nodata.tif'), { ...quick, stages: 1, reporter })).card.range).toEqual(range);
  expect(said()).toMatch(`lacks ${560 - known.length} of its 560 samples`);
  expect((await loadTarget(at('dem-nodata.tif'))).range).toEqual(range);
});

test('a hole in a ramp is filled with the ramp', () => {
  const ramp = new Float32Array(100).map((_, i) => i);
  const mask = new Uint8Array(100).map((_, i) => Number(i % 10 < 3 || i % 10 > 6 || i < 30 || i >= 70));
  const { data } = bridged(
    { data: ramp.map((value, i) => (mask[i] ? value : -9999)), size: [10, 10], channels: 1, mask },
    'ramp',
  );
  expect([...data]).toEqual([...ramp].map((value) => expect.closeTo(value, 2)));
});

test('a surrogate masks the gap of a detector, and says so', async () => {
  const { said, reporter } = listening();
  const data = await loadPatternDataset(at('eiger-gaps.h5'), at('scan.csv'), { reporter });
  await data.close();
  expect(data.range[1]).toBeLessThan(2 ** 16);
  expect([...data.camera.mask.keys()].filter((i) => !data.camera.mask[i]).map((i) => i % 28)).toEqual(
    new Array(20).fill(14),
  );
  expect(said().match(/marked as missing/g)).toHaveLength(1);
});

test('superres keeps a mask and a world file, and refuses two zones', async () => {
  const options = { ...quick, scale: 2, smoothness: 0.01 };
  await superResolve(at('geo-mask'), { ...options, output: out('masked') });
  const { mask } = await readImage(out('masked/output_prediction.tif'));
  const row = [...mask.subarray(20 * 56, 21 * 56)];
  expect([row.slice(0, 14).includes(1), row.slice(18).includes(0)]).toEqual([false, false]);

  const { bytes } = await superResolve(at('geo-tfw'), { ...options, output: out('placed') });
  const finer = { spacing: [5, 5], origin: [500_002.5, 5_999_997.5], space: 'EPSG:32632' };
  expect((await readImage(out('placed/output_prediction.tif'))).geometry).toMatchObject(finer);
  expect((await readImage(await decode(bytes, 'rendered.tif'))).geometry).toMatchObject(finer);
  await expect(superResolve(at('geo-mixed'), options)).rejects.toThrow('EPSG:32633');
});

test("restore keeps the frames' place, or warns", async () => {
  const { notes } = await restoreFiles(at('geo-mask'), { output: out('restored.png'), frames: 2 });
  expect(notes.join('\n')).toMatch(/cannot hold the frames' georeferencing.*filled in/s);
  await restoreFiles(at('geo-tfw'), { output: out('restored.tif'), frames: 2 });
  expect((await readImage(out('restored.tif'))).geometry).toEqual((await readImage(at('geo-tfw/f0.tif'))).geometry);
});

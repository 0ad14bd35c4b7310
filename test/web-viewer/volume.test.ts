// Stored volumes on a plain-HTTP host: opening by address, corrections, and the 3D view's opacity.
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { decodeAnyImages as decodeImages } from '../../formats/node/images.ts';
import { gridCoords, openModel } from '../../runtime/node/index.ts';
import { writeSite } from '../../server/site.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { blob, GRID } from '../trainer/volume/support.ts';
import { drop, host, readout, save, settled } from './browser.ts';
import { blobModel } from './fields.ts';
import { browserPages, builtPage, eventually, largestDifference } from './support.ts';

const folder = scratchFolder();
// Browsers trust loopback addresses, so the host below needs a name to count as plain HTTP.
const open = browserPages({ args: ['--host-resolver-rules=MAP lab.test 127.0.0.1', '--no-proxy-server'] });
const site = await host(join(folder, 'site'));
/** `blob()` within 0.25, most of it by corrections. Its first voxel is NaN. */
const fixture = join(root, 'test/fixtures/format-1/volume.onnx');

beforeAll(async () => {
  for (const step of [1, 2]) writeFileSync(join(folder, `t${step}.onnx`), blobModel({ step }));
  if (!existsSync(builtPage)) return;
  await writeSite([folder], join(folder, 'site'));
  copyFileSync(fixture, join(folder, 'site/unlisted.onnx'));
});
afterAll(() => site.close());

/** Keeps the last picture of each size that the page colours. */
function keepBitmaps() {
  const { putImageData } = OffscreenCanvasRenderingContext2D.prototype;
  globalThis.bitmaps = {};
  OffscreenCanvasRenderingContext2D.prototype.putImageData = function (image, ...place) {
    globalThis.bitmaps[`${image.width}x${image.height}`] = [...image.data.filter((_, i) => i % 4 === 0)];
    putImageData.call(this, image, ...place);
  };
}

test('opens an unlisted volume over plain HTTP, and shows its corrected values', async (context) => {
  const address = `${site.url.replace('127.0.0.1', 'lab.test')}?model=unlisted.onnx#colours=gray&window=1000,1051`;
  const page = await open(context, address, (blank) => blank.addInitScript(keepBitmaps));
  await settled(page);
  expect(await page.textContent('#backend-reason')).toMatch(/^Running on WebAssembly.*plain HTTP/);

  const truth = blob().subarray(4 * 120, 5 * 120);
  const greys = await page.evaluate(() => globalThis.bitmaps['12x10']);
  const shown = greys.map((grey) => 1000 + grey / 5);
  expect(largestDifference(shown, truth)).toBeLessThan(0.25 + 0.1);
  // Just off the centres there are no corrections, which proves that the page would fail without them.
  const model = await openModel(readFileSync(fixture));
  const nudged = gridCoords(GRID).map((at) => at + 0.005);
  const uncorrected = (await model.at(nudged).values(new Float32Array())).subarray(4 * 120, 5 * 120);
  await model.close();
  expect(largestDifference(uncorrected, truth)).toBeGreaterThan(2);

  await page.getByRole('img', { name: 'z slice' }).hover({ position: { x: 101, y: 103 } });
  await eventually(() => readout(page, 'Position')).toMatch(/^(?!6, 5,)\d+, \d+, 4$/);
  const [x, y] = (await readout(page, 'Position')).split(',').map(Number);
  expect(Math.abs(Number(await readout(page, 'Value')) - truth[12 * y + x])).toBeLessThan(0.3);

  const canvas = readFileSync(join(root, 'test/fixtures/format-1/canvas.onnx'));
  await drop(page, { name: 'canvas.onnx', bytes: canvas });
  await page.getByRole('img', { name: 'Image' }).waitFor();
  expect(await page.locator('.readouts dt:visible').allTextContents()).toEqual(['Position x, y', 'Value']);
});

test('opens a series at the step that is named, and edits the opacity', async (context) => {
  const page = await open(context, `${site.url}?model=t2#opacity=0,0,1,0`);
  await page.getByText('t2 · 2 of 2').waitFor();
  const curve = () => new URLSearchParams(new URL(page.url()).hash.slice(1)).get('opacity');
  /** The pixels of the 3D view that have a colour of the map: the box and the background are grey. */
  async function coloured() {
    await settled(page);
    const [{ data, channels }] = await decodeImages((await save(page, 'Save PNG')).bytes, '3D');
    return data.filter((red, i) => i % channels === 0 && red > data[i + 1] + 30).length;
  }
  const point = (number) => page.getByRole('button', { name: `Opacity point ${number}` });
  await point(1).waitFor();
  expect(await coloured()).toBe(0);

  const plot = page.getByRole('img', { name: 'Opacity against value' });
  const { x, y, width } = await plot.boundingBox();
  await page.mouse.click(x + width / 2, y + 8 + 37);
  await eventually(curve).toMatch(/^0,0,0\.(5|49|50)\d*,0\.(5|49|50)\d*,1,0$/);
  expect(await coloured()).toBeGreaterThan(200);
  await point(2).hover();
  await page.mouse.down();
  await page.mouse.move(x + width + 20, y - 20);
  await page.mouse.up();
  await point(1).press('ArrowUp');
  await eventually(curve).toBe('0,0.02,1,1,1,0');
  await point(3).press('Delete');
  await eventually(curve).toBe('0,0.02,1,1');
  await page.getByLabel('Opacity preset').selectOption('Haze');
  await eventually(curve).toBe('0,0,1,0.3');

  await page.goto(`${site.url}?model=absent.onnx`);
  await page.getByText('absent.onnx could not be fetched (HTTP 404)').waitFor();
  await page.getByRole('button', { name: /2 volumes/ }).waitFor();
});

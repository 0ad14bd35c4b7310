// The search panel, the faults of everyday use, and `fieldcast view`, which serves the page here.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeAnyImages as decodeImages } from '../../formats/node/images.ts';
import { encodeNpy } from '../../formats/npy.ts';
import { gridCoords } from '../../numerics/image/grid.ts';
import { readCard } from '../../runtime/model/file.ts';
import { describeScan } from '../../runtime/model/scan.ts';
import { view } from '../../server/view.ts';
import { spotModel, spotValue } from '../support/fields.ts';
import { root } from '../support/needs.ts';
import { drop, enter, readout, save, settled } from './browser.ts';
import { twinModel } from './fields.ts';
import { builtPage, drawn, eventually, fileStore, needBuiltPage, press, viewedPages } from './support.ts';

const stored = fileStore();
const viewing = viewedPages({ gpu: false });
const setting = async (page, name) => Number(await page.getByLabel(`${name} value`).inputValue());
const verdict = (page) => eventually(() => page.locator('.verdict').allTextContents().then(String));

function shot(params) {
  const coords = gridCoords([48, 32]);
  const data = new Float32Array(48 * 32).map((_, i) => spotValue(coords[2 * i], coords[2 * i + 1], params));
  return encodeNpy({ data, shape: [32, 48] });
}

test('gives a verdict only for the settings on show, keeps limits, and reaches beam figures', async (context) => {
  const page = await viewing(context, [stored('a.npy', shot({ dx: 4, dy: -3 })), stored('spot.onnx', spotModel())]);
  await page.getByText('a.npy, 48 × 32').waitFor();
  await press(page, 'Find settings');
  await verdict(page).toMatch(/^Reached/);
  expect(await page.getByRole('row', { name: /^dx / }).textContent()).toMatch(/^dx(4|3\.99\d|4\.00\d) V/);

  await press(page, 'Lock dy');
  await press(page, 'Reset');
  await verdict(page).toBe('The settings have moved since the search.');
  expect(await setting(page, 'dx')).toBe(0);
  expect(await setting(page, 'dy')).toBeCloseTo(-3, 1);
  await press(page, 'Restore the solution');
  await verdict(page).toMatch(/^Reached/);
  expect(await setting(page, 'dx')).toBeCloseTo(4, 1);

  await page.locator('summary', { hasText: 'Limits' }).click();
  await page.getByLabel('Highest dx').fill('1,5');
  await verdict(page).toBe('');
  await press(page, 'Find settings');
  await page.getByText('Highest dx is "1,5"').waitFor();
  await page.getByLabel('Highest dx').fill('1');
  await press(page, 'Find settings');
  await verdict(page).toMatch(/^Not reached/);
  expect(await setting(page, 'dx')).toBe(1);

  // Pixel 17.5 of 48 is at -0.25, and dx is 20 times the spot's x. The image's edge cuts a little off the spot.
  await page.getByLabel('Target', { exact: true }).selectOption('Reach beam figures');
  await page.getByLabel('Wanted Centroid x').fill('17.5');
  await page.getByLabel('Limits between settings').fill('width<=0.2');
  await press(page, 'Find settings');
  await verdict(page).toMatch(/^Reached/);
  expect(await setting(page, 'dx')).toBeCloseTo(-5, 0);
  expect(await setting(page, 'width')).toBeLessThanOrEqual(0.2);
});

test('steps through twin solutions, saves them, and goes back to the model before', async (context) => {
  const page = await viewing(context, [stored('twin.onnx', twinModel())]);
  await enter(page, 'focus value', 0.6);
  await press(page, 'Keep');
  await page.getByText('Kept from the prediction').waitFor();
  await press(page, 'Find settings');
  await verdict(page).toMatch(/^Reached/);
  const first = await setting(page, 'focus');
  await press(page, '2');
  await verdict(page).toMatch(/^Solution 2/);
  expect(Math.abs(first)).toBeCloseTo(0.6, 1);
  expect(await setting(page, 'focus')).toBeCloseTo(-first, 1);
  const [header, ...rows] = new TextDecoder()
    .decode((await save(page, 'Save CSV')).bytes)
    .trim()
    .split(/\s+/);
  expect([header, ...rows.map((row) => Number(row).toFixed(1))]).toEqual([
    'focus',
    first.toFixed(1),
    (-first).toFixed(1),
  ]);

  await drop(page, { name: 'spot.onnx', bytes: spotModel() });
  await page.getByLabel('dx value').waitFor();
  await page.goBack();
  await page.getByLabel('focus value').waitFor();
  await page.goForward();
  await page.getByLabel('dx value').waitFor();
});

test('shows lengths and unmeasured settings, takes two targets, and undoes paint', async (context) => {
  const scan = describeScan(
    readCard(spotModel()).params,
    [
      [0, 0, 0.3, 100],
      [1, 0, 0.3, 100],
    ],
    [1, 1, 1, 1],
  );
  const model = stored('ruled.onnx', spotModel({ card: { scan, spacing: [0.5, 0.5], unit: 'mm' } }));
  const page = await viewing(context, [model]);
  await drawn(page, 'Prediction').toEqual(expect.arrayContaining(['mm', '5 mm', '20']));
  await drawn(page, 'Prediction').not.toContain('Outside the measured region');
  // The line runs from x = 0.95 to 22.55 mm, so an axis of distances would start at 0.
  await drawn(page, 'Line profile').toContain('against x, mm');
  await drawn(page, 'Line profile').not.toContain('0');
  await enter(page, 'dy value', 9);
  await drawn(page, 'Prediction').toContain('Outside the measured region');
  await page.getByText('far from any that was measured').waitFor();
  await page.getByLabel('width value').press('ArrowUp');
  expect(await setting(page, 'width')).toBe(0.301);

  await drop(page, { name: 'a.npy', bytes: shot({}) }, { name: 'b.npy', bytes: shot({ dx: 5 }) });
  await page.getByLabel('Reference file').selectOption('b.npy');
  await page.getByText('b.npy, 48 × 32').waitFor();
  await settled(page);
  await eventually(() => readout(page, 'PSNR')).toMatch(/^\d/);
  const unpainted = await readout(page, 'PSNR');
  await press(page, 'Paint');
  for (const key of ['ArrowLeft', ' ']) await page.getByRole('img', { name: 'Reference' }).press(key);
  await eventually(() => readout(page, 'PSNR')).not.toBe(unpainted);
  await page.keyboard.press('Control+z');
  await eventually(() => readout(page, 'PSNR')).toBe(unpainted);
  const [figure] = await decodeImages((await save(page, 'Save figure')).bytes, 'figure');
  expect(figure.size[0]).toBeCloseTo((await page.locator('.profile').boundingBox()).width, -1);
  expect(new Set(figure.data).size).toBeGreaterThan(100);

  await drop(page, { name: 'photo.onnx', bytes: readFileSync(join(root, 'test/fixtures/format-1/mrnet.onnx')) });
  await page.getByLabel('lod value').waitFor();
  expect(await page.getByText(/Inverse search|Centroid|^Paint$/).count()).toBe(0);
});

test('view compresses the WebAssembly for those who take that, and refuses a lone image', async (context) => {
  needBuiltPage(context);
  await expect(view([stored('lone.npy', shot({}))])).rejects.toThrow(/lone.npy is one image/);
  const { url, close } = await view([stored('spot.onnx', spotModel())]);
  context.onTestFinished(close);
  const assets = join(builtPage, 'assets');
  const [smallest] = readdirSync(assets)
    .filter((name) => name.endsWith('.wasm'))
    .map((name) => ({ name, bytes: readFileSync(join(assets, name)) }))
    .sort((a, b) => a.bytes.length - b.bytes.length);
  for (const [accepted, coding] of [
    ['br, gzip', 'gzip'],
    ['gzip;q=0', null],
  ]) {
    const response = await fetch(`${url}/assets/${smallest.name}`, { headers: { 'Accept-Encoding': accepted } });
    expect(response.headers.get('Content-Encoding')).toBe(coding);
    expect(smallest.bytes.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
  }
});

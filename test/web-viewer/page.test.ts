// The page as a user meets it: a static copy under a prefix, with no special headers.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { decodeAnyImages as decodeImages } from '../../formats/node/images.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import { onnx } from '../../runtime/model/file.ts';
import { gridCoords, openModel, readCard, render } from '../../runtime/node/index.ts';
import { writeSite } from '../../server/site.ts';
import { spotModel, spotValue } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { drop, enter, host, isolation, readout, save, settled } from './browser.ts';
import { blobModel, blobValues, waveModel, waveValue } from './fields.ts';
import { browserPages, builtPage, eventually, largestDifference, press } from './support.ts';

const folder = scratchFolder();
const open = browserPages();
const spot = spotModel({ std: true });
const truth = { dx: 4, dy: -3, width: 0.22, current: 120 };
const site = await host(join(folder, 'site'), { prefix: '/lab/beam/' });

beforeAll(async () => {
  writeFileSync(join(folder, 'spot.onnx'), spot);
  if (existsSync(builtPage)) await writeSite([folder], join(folder, 'site'));
});
afterAll(() => site.close());

async function inNode(options) {
  const model = await openModel(spot);
  const { data } = await render(model, options);
  await model.close();
  return data;
}

/** The grey on the screen at the centre of each of the model's pixels. The picture is found by its black surround. */
function greysOnScreen(page, [columns, rows]) {
  return page.getByRole('img', { name: 'Prediction' }).evaluate(
    (canvas, [columns, rows]) => {
      const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      const isGrey = (i) => data[4 * i + 3] === 255 && data[4 * i] === data[4 * i + 2];
      let corner = 0;
      while (!isGrey(corner)) corner++;
      let [across, down] = [0, 0];
      while (isGrey(corner + across)) across++;
      while (isGrey(corner + down * width)) down++;
      return Array.from({ length: columns * rows }, (_, i) => {
        const [x, y] = [(((i % columns) + 0.5) * across) / columns, ((Math.floor(i / columns) + 0.5) * down) / rows];
        return data[4 * (corner + Math.floor(y) * width + Math.floor(x))];
      });
    },
    [columns, rows],
  );
}

const saved = async (page, size) => decodeNpy((await save(page, 'Save .npy', size)).bytes, 'saved');
const setting = async (page, name) => Number(await page.getByLabel(`${name} value`).inputValue());
const message = (page) => page.locator('#message span').textContent();
const greys = (values) => values.map((value) => (255 * (value - 2)) / 150);

describe.each([
  ['wasm', 'WebAssembly'],
  ['webgpu', 'WebGPU'],
])('on %s', (backend, label) => {
  test("shows and saves Node's values, follows a slider, and finds a reference's settings", async (context) => {
    const page = await open(
      context,
      `${site.url}?backend=${backend}#colours=gray&pixels=true&profile=false&uncertainty=false`,
    );
    await settled(page);
    expect(await page.textContent('#backend')).toBe(label);
    expect(largestDifference(await greysOnScreen(page, [48, 32]), greys(await inNode({})))).toBeLessThan(0.6);

    await page.getByLabel('dx', { exact: true }).fill('35');
    await settled(page);
    expect(await setting(page, 'dx')).toBe(3.5);
    const moved = await inNode({ params: { dx: 3.5 } });
    expect(largestDifference(await greysOnScreen(page, [48, 32]), greys(moved))).toBeLessThan(0.6);
    // More than one tile, so that a seam would show.
    const { data, shape } = await saved(page, '190 x 101');
    expect(shape).toEqual([101, 190]);
    expect(largestDifference(data, await inNode({ params: { dx: 3.5 }, size: [190, 101] }))).toBeLessThan(1e-3);

    const target = await inNode({ params: truth });
    await drop(page, { name: 'shot.npy', bytes: encodeNpy({ data: target, shape: [32, 48] }) });
    const mse = moved.reduce((sum, value, i) => sum + (value - target[i]) ** 2, 0) / moved.length;
    await eventually(() => readout(page, 'PSNR')).toBe(`${(10 * Math.log10(150 ** 2 / mse)).toFixed(2)} dB`);
    await press(page, 'Find settings');
    await page.getByText('Reached: residual').waitFor({ timeout: 90_000 });
    for (const [name, value] of Object.entries(truth)) expect(await setting(page, name)).toBeCloseTo(value, 2);
    expect(site.requests.filter(({ status }) => status !== 200)).toEqual([]);
  });
});

test('zooms, reads values, keeps the view in the address, and searches for a painting', async (context) => {
  const page = await open(context, `${site.url}#set.dy=2&zoom=4&centre=0.25,0`);
  await settled(page);
  expect(await page.textContent('#backend-reason')).toContain('software adapter');
  await page.getByLabel('What to save').selectOption('Part in view');
  const corners = [-0.125, 0.125].flatMap((y) => [0.125, 0.375].map((x) => spotValue(x, y, { dy: 2 })));
  expect(largestDifference((await saved(page, '2x2')).data, corners)).toBeLessThan(1e-3);

  const picture = page.getByRole('img', { name: 'Prediction' });
  for (const key of ['0', 'ArrowRight']) await picture.press(key);
  await eventually(() => readout(page, 'Position')).toBe('25, 16');
  const [value, std] = (await readout(page, 'Value')).split(' ± ').map(Number);
  expect(value).toBeCloseTo(spotValue(51 / 48 - 1, 33 / 32 - 1, { dy: 2 }), 1);
  expect(std).toBeCloseTo(value / 10, 0);
  await enter(page, 'Window maximum', 50);
  await eventually(() => new URL(page.url()).hash).toBe('#set.dy=2&window=2,50');
  await page.getByLabel('Colour map').selectOption('gray');
  const [png] = await decodeImages((await save(page, 'Save PNG', '1x1')).bytes, 'saved');
  expect([...png.data]).toEqual([255, 255, 255]);

  await press(page, 'Paint');
  const reference = page.getByRole('img', { name: 'Reference' });
  for (const key of [...new Array(7).fill('ArrowLeft'), ' ']) await reference.press(key);
  await press(page, 'Lock dy');
  await press(page, 'Find settings');
  await page.getByText(/eached: residual/).waitFor({ timeout: 90_000 });
  expect(await setting(page, 'dy')).toBe(2);
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await press(page, 'Copy settings');
  const copied = JSON.parse(await page.evaluate(() => navigator.clipboard.readText()));
  // The dab is at pixel 18 of 48, and dx is 20 times the spot's x.
  expect(copied.dx).toBeCloseTo(20 * (37 / 48 - 1), 0);

  await page.getByRole('button', { name: 'Find settings' }).evaluate((button) => [button.click(), button.click()]);
  await page.getByText('Stopped: residual').waitFor();
});

test('refuses bad files by name, keeps the open model, and shows markup as text', async (context) => {
  const page = await open(context, site.url);
  await settled(page);
  const foreign = onnx.ModelProto.encode({ ...onnx.ModelProto.decode(spot), metadataProps: [] }).finish();
  for (const [name, bytes, cause] of [
    ['foreign.onnx', foreign, 'has no fieldcast card'],
    ['cut.onnx', spot.subarray(0, spot.length / 2), 'damaged or cut short'],
    ['scan.csv', Buffer.from('a,b\n1,2\n'), 'it is a table'],
    ['tone.wav', Buffer.from('RIFF\0\0\0\0WAVEfmt '), 'it is a WAV sound'],
    ['empty.png', new Uint8Array(), 'is empty'],
  ]) {
    await drop(page, { name, bytes });
    await eventually(() => message(page)).toMatch(new RegExp(`^${name}.*${cause}`));
  }
  await page.getByLabel('Size', { exact: true }).fill('90000x90000');
  await press(page, 'Save PNG');
  await eventually(() => message(page)).toContain('over the page');
  expect(await page.title()).toBe('spot · fieldcast');

  const markup = '<img src=x onerror=alert(1)>';
  const params = readCard(spot).params.map((param, i) => (i === 0 ? { ...param, name: markup, unit: markup } : param));
  await drop(page, { name: `${markup}.onnx`, bytes: spotModel({ card: { params, quality: { warnings: [markup] } } }) });
  await eventually(() => page.locator('.slider > span').first().textContent()).toBe(markup);
  expect(await page.locator('main img, select img').count()).toBe(0);
});

test('plots a signal, and plays a dropped series in slices and in 3D', async (context) => {
  const page = await open(context, site.url);
  await settled(page);
  expect(site.requests.some(({ path }) => path.includes('solid-view'))).toBe(false);
  await drop(page, { name: 'signal.onnx', bytes: waveModel() });
  await page.getByRole('img', { name: 'Signal' }).waitFor();
  const expected = gridCoords([500]).map((x) => waveValue(x));
  expect(largestDifference((await saved(page)).data, expected)).toBeLessThan(1e-4);

  const steps = [10, 1, 2].map((n) => ({ name: `t${n}.onnx`, bytes: blobModel({ channels: 3, step: n % 7 }) }));
  await drop(page, ...steps);
  await page.getByLabel('Time step').press('End');
  await page.getByText('t10.onnx · 3 of 3').waitFor();
  await page.getByRole('img', { name: 'z slice' }).press('ArrowRight');
  await eventually(() => readout(page, 'Position')).toBe('11, 8, 6');
  await page.getByLabel('What to save').selectOption('x slice');
  const slice = await saved(page);
  const coords = gridCoords([16, 12]);
  const blobs = Array.from({ length: 16 * 12 }, (_, i) =>
    blobValues([23 / 20 - 1, coords[2 * i], coords[2 * i + 1]], 3),
  );
  expect(slice.shape).toEqual([12, 16, 3]);
  expect(largestDifference(slice.data, blobs.flat())).toBeLessThan(1e-5);

  // Seen from above, the red blob is at low y, the green one at high x and the blue one at high y, which is
  // down, as in a slice.
  await page.evaluate(() => Object.assign(location, { hash: 'step=2&camera=0,89,1&maximum=true' }));
  await page.getByLabel('What to save').selectOption('Whole volume');
  await page.getByLabel('Opacity preset').waitFor();
  await settled(page);
  const [
    {
      data,
      size: [width, height],
      channels,
    },
  ] = await decodeImages((await save(page, 'Save PNG')).bytes, '3D');
  const pixelsPerVoxel = Math.min(width, height) / 1.04 / Math.hypot(20, 16, 12);
  for (const [c, [x, y]] of [
    [0.15, -0.3],
    [0.4, 0.1],
    [-0.1, 0.45],
  ].entries()) {
    const [column, row] = [width / 2 + 10 * x * pixelsPerVoxel, height / 2 + 8 * y * pixelsPerVoxel].map(Math.round);
    expect(data[(row * width + column) * channels + c]).toBeGreaterThan(215);
  }
  await press(page, 'Play');
  // This looks in every frame, where a locator could miss a passing step each time round.
  await page.waitForFunction(() => /t2.onnx\s+·\s+2 of 3/.test(document.body.textContent));
});

test("asks for a server's token, and opens its one model", async (context) => {
  const list = JSON.stringify({ models: [{ name: 'a b', card: readCard(spot) }] });
  const answers = { 'v1/models': list, 'v1/models/a%20b/onnx': spot };
  const answer = (path, { headers }) =>
    answers[path] && (headers.authorization === 'Bearer right' ? { body: answers[path] } : { status: 401 });
  const server = await host(builtPage, { headers: isolation, answer });
  context.onTestFinished(server.close);
  const page = await open(context, server.url);
  await enter(page, 'Token', 'wrong');
  await page.getByText('That token was refused').waitFor();
  await enter(page, 'Token', 'right');
  await settled(page);
  expect(await readout(page, 'Centroid')).toBe('23.50, 15.50 px');
});

describe('a GPU that fails', () => {
  /** Serves the site with `script` run first in the worker, where the adapter passes for hardware. */
  async function openWith(context, script) {
    const disguise = `Object.defineProperty(GPUAdapterInfo.prototype, 'architecture', { get: () => 'test' });
      Object.defineProperty(GPUAdapterInfo.prototype, 'isFallbackAdapter', { get: () => false });`;
    const page = await open(context, `${site.url}#pixels=true`, (blank) =>
      blank.route('**/assets/worker-*.js', async (route) => {
        const response = await route.fetch();
        await route.fulfill({ response, body: disguise + script + (await response.text()) });
      }),
    );
    await settled(page);
    return page;
  }

  test('is passed over if its values are wrong', async (context) => {
    const page = await openWith(
      context,
      `const { createShaderModule } = GPUDevice.prototype;
      GPUDevice.prototype.createShaderModule = function (shader) {
        return createShaderModule.call(this, { ...shader, code: shader.code.replaceAll('exp(', 'exp2(') });
      };`,
    );
    expect(await page.textContent('#backend-reason')).toMatch(/^Running on WebAssembly.*too much/);
  });

  test('gives way to wasm if its device is lost', async (context) => {
    const page = await openWith(
      context,
      `const { requestDevice } = GPUAdapter.prototype;
      GPUAdapter.prototype.requestDevice = async function (options) {
        return (globalThis.device = await requestDevice.call(this, options));
      };`,
    );
    expect(await page.textContent('#backend')).toBe('WebGPU');
    await page.workers()[0].evaluate('setTimeout(() => device.destroy())');
    await enter(page, 'dx value', -6);
    await eventually(() => page.textContent('#backend-reason')).toMatch(/^Running on WebAssembly.*was lost/);
    expect(largestDifference((await saved(page)).data, await inNode({ params: { dx: -6 } }))).toBeLessThan(1e-3);
  });
});

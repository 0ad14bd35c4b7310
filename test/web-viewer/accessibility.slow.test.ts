// Every view, in both themes, on a desktop and on a phone: axe-core, the order of the keyboard, and the screen's edge.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { expect, test } from 'vitest';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { openApiDocument } from '../../server/v1/openapi.ts';
import { referencePage } from '../../server/v1/reference-page.ts';
import { meanModel } from '../support/bursts.ts';
import { spotModel } from '../support/fields.ts';
import { root } from '../support/needs.ts';
import { drop, enter, host, settled } from './browser.ts';
import { blobModel, waveModel } from './fields.ts';
import { browserPages, builtPage, press } from './support.ts';

const open = browserPages();
const fixture = (name) => ({ name, bytes: readFileSync(join(root, 'test/fixtures/format-1', name)) });
const zeros = (name, ...shape) => ({
  name,
  bytes: encodeNpy({ data: new Float32Array(shape.reduce((a, b) => a * b)), shape }),
});

async function opened(context, path = '', answer?) {
  const server = await host(builtPage, { answer });
  context.onTestFinished(server.close);
  const page = await open(context, `${server.url}${path}?backend=wasm`);
  await page.evaluate(axe.source);
  return page;
}

/** What is wrong with the page as it stands, in words. */
async function faultsOf(page) {
  const faults = [];
  for (const [colorScheme, width] of [
    ['light', 1280],
    ['dark', 1280],
    ['light', 390],
    ['dark', 390],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    const found = await page.evaluate(`(async () => {
      for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
      const { violations } = await axe.run({ resultTypes: ['violations'] });
      const outside = [...document.querySelectorAll('button, input, select, td')].filter((control) => {
        const { left, right } = control.getBoundingClientRect();
        return left < 0 || right > ${width};
      });
      return [
        ...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => id + ': ' + html.slice(0, 120))),
        ...outside.map(({ outerHTML }) => 'off the screen: ' + outerHTML.slice(0, 120)),
      ];
    })()`);
    faults.push(...found.map((fault) => `${colorScheme}, ${width}: ${fault}`));
  }
  return faults;
}

test('the empty page, with an error and with its help', async (context) => {
  const page = await opened(context);
  await page.getByText('Drop a model here').waitFor();
  await drop(page, { name: 'a.csv', bytes: Buffer.from('a,b\n1,2\n') });
  await page.getByText('it is a table').waitFor();
  expect(await faultsOf(page)).toEqual([]);
  await press(page, 'Help');
  expect(await faultsOf(page)).toEqual([]);
});

test('the question for a token', async (context) => {
  const page = await opened(context, '', (path) => (path === 'v1/models' ? { status: 401 } : undefined));
  await page.getByLabel('Token').waitFor();
  expect(await faultsOf(page)).toEqual([]);
  // This proves that faults would be seen.
  await page.addStyleTag({ content: ':root { --muted: #777 } input { min-width: 500px !important }' });
  expect((await faultsOf(page)).join()).toMatch(/dark, 1280: color-contrast.*390: off the screen/);
});

test('/docs', async (context) => {
  const body = String(await referencePage(openApiDocument()));
  const page = await opened(context, 'docs.html', (path) => (path === 'docs.html' ? { body } : undefined));
  expect(await faultsOf(page)).toEqual([]);
});

test('a surrogate with all its panels, whose picture comes straight after the header', async (context) => {
  const page = await opened(context);
  await drop(page, { name: 'spot.onnx', bytes: spotModel({ std: true }) });
  await settled(page);
  await page.getByRole('button', { name: 'Help' }).press('Tab');
  expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Prediction');

  await press(page, 'Keep');
  await page.locator('summary', { hasText: 'Limits' }).click();
  await press(page, 'Find settings');
  await page.getByText('Reached: residual').waitFor();
  await press(page, 'Lock dx');
  await press(page, 'Paint');
  expect(await faultsOf(page)).toEqual([]);
  await enter(page, 'dy value', 99);
  await page.getByLabel('Target', { exact: true }).selectOption('Reach beam figures');
  expect(await faultsOf(page)).toEqual([]);
});

test('every other kind of field', async (context) => {
  const page = await opened(context);
  const series = [1, 2].map((step) => ({ name: `t${step}.onnx`, bytes: blobModel({ step }) }));
  for (const [files, last] of [
    [[{ name: 'wave.onnx', bytes: waveModel() }, zeros('wave.npy', 500)], 'wave.npy'],
    [[fixture('mrnet.onnx')], 'lod'],
    [[fixture('canvas.onnx')], 'Inverse search'],
    [[fixture('superres.onnx'), zeros('frame.npy', 6, 6)], 'frame.npy, 6 × 6'],
    [[...series, zeros('t.npy', 12, 16, 20)], 'Drawn from'],
  ]) {
    await drop(page, ...files);
    await page.locator('aside').getByText(last).first().waitFor();
    await settled(page);
    expect.soft(await faultsOf(page), files[0].name).toEqual([]);
  }
});

test('a burst, before and after its frames, whose noise boxes step by a share of their value', async (context) => {
  const page = await opened(context);
  await drop(page, { name: 'mean.onnx', bytes: meanModel(1) });
  await page.getByText('Drop the frames').waitFor();
  expect(await faultsOf(page)).toEqual([]);
  const bytes = encodePng({ data: new Uint16Array(256).fill(9000), size: [16, 16], channels: 1 });
  await drop(page, { name: '1.png', bytes }, { name: '2.png', bytes });
  await page.getByRole('button', { name: 'Save PNG' }).waitFor();
  expect(await faultsOf(page)).toEqual([]);
  await enter(page, 'Read noise', 0.011);
  await page.getByLabel('Read noise').press('ArrowUp');
  expect(await page.getByLabel('Read noise').inputValue()).toBe('0.012');
});

// What the page's test files share: one browser for each file, and pages that are closed after each test.

import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { view } from '../../server/view.ts';
import { need, root, scratchFolder } from '../support/needs.ts';
import { chromiumPath, launch, settled } from './browser.ts';

export const builtPage = join(root, 'dist/web-viewer');

export function needBuiltPage(context) {
  need(context, existsSync(builtPage), 'the page is not built; run npm run build');
}

/** Each page runs onnxruntime too briefly to repay checking and optimising all of its wasm. */
const QUICK_WASM = '--js-flags=--liftoff-only --wasm-lazy-validation';

/** Call it at the top level. The function that it returns opens a page, whose uncaught errors fail the test. */
export function browserPages({ args = [], ...options } = {}) {
  let browser: ReturnType<typeof launch> | undefined;
  afterAll(async () => (await browser)?.close());
  return async (context, url, prepare = async (_page) => {}) => {
    need(context, chromiumPath !== undefined, 'no Chromium on PATH; set FIELDCAST_CHROMIUM');
    needBuiltPage(context);
    browser ??= launch({ ...options, args: [QUICK_WASM, ...args] });
    const page = await (await browser).newPage({ viewport: { width: 900, height: 620 } });
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    context.onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await prepare(page);
    await page.goto(url);
    return page;
  };
}

export function largestDifference(a, b) {
  expect(a.length).toBe(b.length);
  return Array.from(a).reduce((worst, value, i) => Math.max(worst, Math.abs(value - b[i])), 0);
}

export function press(page, name) {
  return page.getByRole('button', { name, exact: true }).click();
}

/** Polls for long enough on a busy machine. */
export function eventually(read) {
  return expect.poll(read, { timeout: 60_000 });
}

/** Keeps the texts that each canvas showed when it was last drawn. */
function keepTexts() {
  const { fillText, reset } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.reset = function () {
    this.canvas.texts = [];
    reset.call(this);
  };
  CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
    this.canvas.texts.push(text);
    fillText.call(this, text, ...place);
  };
}

export const drawn = (page, name) =>
  eventually(() => page.getByRole('img', { name }).evaluate((canvas) => canvas.texts ?? []));

/** Call it at the top level. The function that it returns writes a scratch file, and gives its path. */
export function fileStore() {
  const folder = scratchFolder();
  return (name, bytes) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
    return join(folder, name);
  };
}

/** As `browserPages`, but a page is given files, as by `fieldcast view`, and its canvases' texts can be read. */
export function viewedPages(options) {
  const open = browserPages(options);
  return async (context, files) => {
    needBuiltPage(context);
    const { url, close } = await view(files);
    context.onTestFinished(close);
    const page = await open(context, `${url}/?backend=wasm`, (blank) => blank.addInitScript(keepTexts));
    await settled(page);
    return page;
  };
}

// What the page's test files share: one browser for each file, and pages that are closed after each test.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { need, root } from '../support/needs.ts';
import { chromiumPath, launch } from './browser.ts';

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

/**
 * The web viewer on wasm, as a static site: its first load, its answer to a slider, and a 3840 x 2160 export.
 * Usage: viewer.ts [MODEL.onnx] [--no-export]. The default is the model that `fieldcast demo` writes.
 */
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import { decodeNpy } from '../formats/npy.ts';
import { gridCoords, openModel } from '../runtime/node/index.ts';
import { writeSite } from '../server/site.ts';
import { chromiumPath, host, launch, save, settled } from '../test/web-viewer/browser.ts';
import { median } from './support.ts';

const MOVES = 40;
const WIDTH = 3840;
const HEIGHT = 2160;
const MEBIBYTE = 2 ** 20;
const model = process.argv.slice(2).find((word) => !word.startsWith('--')) ?? 'fieldcast-demo/beam.onnx';

/** Counts the page's long tasks. A browser reports none that is under 50 ms. */
const WATCH_TASKS = `
  globalThis.longTasks = [];
  new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((task) => task.duration)))
    .observe({ type: 'longtask' });`;

/** Notes the largest typed array, and onnxruntime's whole heap, of the worker that it is put in front of. */
const WATCH_BUFFERS = `
  globalThis.buffers = { largest: 0 };
  for (const name of ['Float32Array', 'Uint8Array', 'Uint8ClampedArray']) {
    globalThis[name] = new Proxy(globalThis[name], { construct(Type, args) {
      const array = new Type(...args);
      if (!(args[0] instanceof Object)) buffers.largest = Math.max(buffers.largest, array.byteLength);
      return array;
    } });
  }
  WebAssembly.Memory = new Proxy(WebAssembly.Memory, {
    construct: (Type, args) => (buffers.heap = new Type(...args)),
  });`;

/**
 * From each move of the first slider to the end of the frame that draws its new picture, in ms. Moves come at uneven
 * times, and so interrupt the refinement of the picture before, as a user's do.
 */
const TIME_MOVES = `(async () => {
  const slider = document.querySelector('.slider [type=range]');
  const { postMessage } = Worker.prototype;
  const { putImageData } = OffscreenCanvasRenderingContext2D.prototype;
  let onPicture;
  let asked, isAnswered;
  Worker.prototype.postMessage = function (request) {
    if (request.job === 'render' && asked === undefined) {
      asked = request.id;
      this.addEventListener('message', ({ data }) => { isAnswered ||= data.id === asked; });
    }
    postMessage.call(this, request);
  };
  OffscreenCanvasRenderingContext2D.prototype.putImageData = function (...args) {
    putImageData.apply(this, args);
    if (isAnswered) setTimeout(onPicture);
  };
  const times = [];
  for (let move = 1; move <= ${MOVES}; move++) {
    await new Promise((resolve) => setTimeout(resolve, (move * 67) % 300));
    const start = performance.now();
    [asked, isAnswered] = [undefined, false];
    slider.value = Number(slider.min) + (slider.max - slider.min) * ((move * 0.382) % 1);
    slider.dispatchEvent(new Event('input'));
    await new Promise((resolve) => { onPicture = resolve; });
    times.push(performance.now() - start);
  }
  return times;
})()`;

interface TraceEvent {
  name: string;
  pid: number;
  tid: number;
  /** Microseconds of processor time. */
  tdur?: number;
  args?: { name?: string };
}

/**
 * Also gives the most processor time that one task of the page took, in ms: unlike its length, that ignores other load.
 */
async function traced<T>(browser: Browser, page: Page, work: () => Promise<T>): Promise<[T, number]> {
  await browser.startTracing(page, { categories: ['disabled-by-default-devtools.timeline'] });
  const result = await work();
  const events: TraceEvent[] = JSON.parse(String(await browser.stopTracing())).traceEvents;
  const threads = events.filter(({ args }) => args?.name === 'CrRendererMain').map(({ pid, tid }) => `${pid} ${tid}`);
  const tasks = events.filter(({ name, pid, tid }) => name === 'RunTask' && threads.includes(`${pid} ${tid}`));
  if (tasks.length === 0) throw new Error("Chromium's trace has no task of the page.");
  return [result, tasks.reduce((most, { tdur = 0 }) => Math.max(most, tdur / 1000), 0)];
}

/** A search for the picture on show, from other settings. */
async function search(page: Page): Promise<void> {
  for (const name of ['Keep', 'Reset', 'Find settings']) {
    await settled(page);
    await page.getByRole('button', { name }).click();
  }
  await settled(page);
}

/** The largest difference from Node's values, as a share of the range. Rows are tiled differently there. */
async function differenceFromNode(exported: ArrayLike<number>): Promise<number> {
  const field = await openModel(model);
  const { params, range } = field.card;
  const row = Float32Array.from(params, (param) => param.default);
  let worst = 0;
  for (let y = 0; y < HEIGHT; y++) {
    const at = (2 * y + 1) / HEIGHT - 1;
    const coords = gridCoords(
      [WIDTH, 1],
      [
        [-1, 1],
        [at, at],
      ],
    );
    const values = await field.at(coords).values(row);
    for (let i = 0; i < values.length; i++)
      worst = Math.max(worst, Math.abs(values[i] - exported[y * values.length + i]));
  }
  await field.close();
  return worst / (range[1] - range[0]);
}

async function measureExport(page: Page): Promise<Record<string, string>> {
  await page.getByRole('button', { name: 'Reset' }).click();
  await settled(page);
  const start = performance.now();
  const { bytes } = await save(page, 'Save .npy', `${WIDTH}x${HEIGHT}`);
  const seconds = (performance.now() - start) / 1000;
  await save(page, 'Save PNG');
  const [largest, heap] = await page
    .workers()[0]
    .evaluate<number[]>('[buffers.largest, buffers.heap.buffer.byteLength]');
  const difference = await differenceFromNode(decodeNpy(bytes, 'export').data);
  return {
    'export of 3840 x 2160 .npy': `${seconds.toFixed(1)} s`,
    'its largest difference from Node': `${difference.toExponential(1)} of the range`,
    'largest buffer, .npy and PNG': `${(largest / MEBIBYTE).toFixed(1)} MiB`,
    "onnxruntime's whole heap": `${(heap / MEBIBYTE).toFixed(1)} MiB`,
  };
}

if (!chromiumPath) throw new Error('There is no Chromium on PATH: install it, or set FIELDCAST_CHROMIUM.');
if (!existsSync(model)) throw new Error(`There is no ${model}: run fieldcast demo --no-serve, or name a model.`);
const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));
await writeSite([model], folder);
const read = (path: string): Buffer => readFileSync(join(folder, path));
const site = await host(folder, {
  answer: (path: string) => (path.startsWith('assets/worker') ? { body: WATCH_BUFFERS + read(path) } : undefined),
});
const browser = await launch({ gpu: false });
try {
  const page = await browser.newPage({ viewport: { width: 1360, height: 820 } });
  await page.addInitScript(WATCH_TASKS);
  const [, loadingWork] = await traced(browser, page, async () => {
    await page.goto(`${site.url}?backend=wasm`);
    await settled(page);
  });
  const own = site.requests.filter(({ path, status }) => status === 200 && !/^assets\/ort|\.onnx$/.test(path));
  const gzipped = [...new Set(own.map(({ path }) => path))].reduce((sum, path) => sum + gzipSync(read(path)).length, 0);
  const whileLoading = await page.evaluate<number[]>('longTasks.splice(0)');
  const [times, workInUse] = await traced(browser, page, async () => {
    const delays = await page.evaluate<number[]>(TIME_MOVES);
    await search(page);
    return delays;
  });
  const exported = process.argv.includes('--no-export') ? {} : await measureExport(page);
  const list = (tasks: number[]): string => (tasks.length > 0 ? `${tasks.join(', ')} ms` : 'none');
  console.table({
    'first load without onnxruntime': `${(gzipped / 1000).toFixed(1)} kB gzipped`,
    [`slider to picture, median of ${MOVES}`]: `${median(times).toFixed(0)} ms`,
    'slider to picture, slowest': `${Math.max(...times).toFixed(0)} ms`,
    'tasks over 50 ms, loading': list(whileLoading),
    'tasks over 50 ms, in use': list(await page.evaluate<number[]>('longTasks')),
    'most processor time in a task, loading': `${loadingWork.toFixed(0)} ms`,
    'most processor time in a task, in use': `${workInUse.toFixed(0)} ms`,
    ...exported,
  });
} finally {
  await browser.close();
  site.close();
  rmSync(folder, { recursive: true });
}

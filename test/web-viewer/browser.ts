// Chromium, a static host, and the few moves that every check of the page makes. The benchmark uses them too.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, extname, join } from 'node:path';
import { chromium, type Page } from 'playwright-core';

export const chromiumPath =
  process.env.FIELDCAST_CHROMIUM ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));

const disabledFeatures = [
  // Chromium builds its own toolbar from web pages, for over a second in each window, just as the page is loading.
  ...['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup', 'InitialWebUI', 'PreloadTopChromeWebUI'],
  // The flag replaces Playwright's own list, of which these matter here.
  ...['HttpsUpgrades', 'HttpsFirstBalancedModeAutoEnable', 'MediaRouter', 'OptimizationHints', 'PaintHolding'],
];

/** With `gpu`, WebGPU and WebGL run on SwiftShader, so that no graphics card is needed. */
export function launch({ gpu = true, args = [] } = {}) {
  const software = ['--enable-unsafe-webgpu', '--use-webgpu-adapter=swiftshader', '--enable-unsafe-swiftshader'];
  return chromium.launch({
    executablePath: chromiumPath,
    // Playwright's default puts shared memory in files, which slows every frame.
    ignoreDefaultArgs: ['--disable-dev-shm-usage'],
    args: [
      `--disable-features=${disabledFeatures}`,
      '--disable-quic',
      '--disable-accelerated-2d-canvas',
      '--disable-gpu-compositing',
      ...(gpu ? software : ['--disable-gpu']),
      ...args,
    ],
  });
}

const types: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
};

export const isolation = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

interface Hosting {
  prefix?: string;
  headers?: Record<string, string>;
  /** May give an answer in place of a file. */
  answer?(path: string, request: IncomingMessage): { status?: number; body?: string | Uint8Array } | undefined;
}

/** Serves `folder` under `prefix`, as plainly as a static host does. */
export async function host(folder: string, { prefix = '/', headers = {}, answer }: Hosting = {}) {
  const requests: { path: string; status: number; authorization?: string }[] = [];
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url ?? '/', 'http://localhost');
    const path = pathname.startsWith(prefix) ? pathname.slice(prefix.length) || 'index.html' : undefined;
    const file = path && join(folder, path);
    const isFile = file && existsSync(file) && statSync(file).isFile();
    const { status = 200, body } =
      (path ? answer?.(path, request) : undefined) ?? (isFile ? { body: readFileSync(file) } : { status: 404 });
    requests.push({ path: path ?? pathname, status, authorization: request.headers.authorization });
    const type = types[extname(pathname.endsWith('/') ? 'index.html' : pathname)] ?? 'application/octet-stream';
    response.writeHead(status, { 'Content-Type': type, ...headers }).end(body);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`,
    requests,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

/** Waits until a model is open and the page has had nothing to compute for several frames. */
export async function settled(page: Page) {
  await page.waitForSelector('.stage', { state: 'attached', timeout: 60_000 });
  await page.evaluate(async () => {
    for (let calm = 0; calm < 4; ) {
      await new Promise(requestAnimationFrame);
      calm = document.querySelector('.stage')?.ariaBusy === 'true' ? 0 : calm + 1;
    }
  });
}

/** Drops files on the page. */
export async function drop(page: Page, ...files: { name: string; bytes: Uint8Array }[]) {
  const encoded = files.map(({ name, bytes }) => ({ name, text: Buffer.from(bytes).toString('base64') }));
  await page.evaluate((given) => {
    const dataTransfer = new DataTransfer();
    for (const { name, text } of given) {
      dataTransfer.items.add(new File([Uint8Array.from(atob(text), (char) => char.charCodeAt(0))], name));
    }
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, encoded);
}

/** Presses a button of the Save panel, and gives the file. */
export async function save(page: Page, label: string, size?: string) {
  if (size) await page.getByLabel('Size', { exact: true }).fill(size);
  const [download] = await Promise.all([
    page.waitForEvent('download', { timeout: 600_000 }),
    page.getByRole('button', { name: label }).click(),
  ]);
  return { name: download.suggestedFilename(), bytes: new Uint8Array(readFileSync(await download.path())) };
}

/** Types into a number box. */
export async function enter(page: Page, label: string, value: number | string) {
  const box = page.getByLabel(label, { exact: true });
  await box.fill(String(value));
  await box.press('Enter');
}

/** A figure of the strip under the picture. */
export function readout(page: Page, label: string) {
  return page
    .locator('.readouts > div', { has: page.locator('dt', { hasText: label }) })
    .locator('dd')
    .textContent();
}

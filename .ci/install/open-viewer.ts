/** Opens the viewer at an address, and fails unless it computes the model's picture without an error. */
import assert from 'node:assert/strict';
import { launch, readout, settled } from '../../test/web-viewer/browser.ts';

const browser = await launch({ gpu: false });
try {
  const page = await browser.newPage();
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('response', (response) => {
    if (response.status() >= 400) problems.push(`${response.status()} ${response.url()}`);
  });
  await page.goto(process.argv[2]);
  await settled(page);
  assert.deepEqual(problems, []);
  assert.ok(Number(await readout(page, 'Total')) > 0, 'The beam has no intensity.');
} finally {
  await browser.close();
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { commandsPage } from '../../.ci/reference/commands.ts';
import { libraryPage } from '../../.ci/reference/library.ts';
import { root } from '../support/needs.ts';

it.each([
  ['commands.md', commandsPage],
  ['library.md', libraryPage],
])('docs/%s is what the source gives', (name, generate) => {
  const written = readFileSync(join(root, 'docs', name), 'utf8').replaceAll('\r\n', '\n');
  expect(written, 'Run `npm run reference`.').toBe(generate(root));
});

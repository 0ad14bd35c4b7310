/** `npm run reference` writes the two generated pages. test/docs/reference.test.ts fails while they are stale. */
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { commandsPage } from './commands.ts';
import { libraryPage } from './library.ts';

const root = resolve(import.meta.dirname, '../..');
writeFileSync(join(root, 'docs/commands.md'), commandsPage());
writeFileSync(join(root, 'docs/library.md'), libraryPage(root));

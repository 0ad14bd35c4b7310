import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { anchorOf } from '../../.ci/reference/markdown.ts';
import { root } from '../support/needs.ts';

const proseOf = (path) => readFileSync(path, 'utf8').replace(/^```.*?^```/gms, '');
const anchorsOf = (path) => [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchorOf(heading));

it('every link in the manual leads to a file, and to a heading in it', () => {
  const guides = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  const links = ['README.md', ...guides.map((name) => `docs/${name}`)].flatMap((page) =>
    [...proseOf(join(root, page)).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      page,
      path: join(root, file ? join(dirname(page), file) : page),
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(0);
  const broken = links.filter(({ path, anchor }) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor)));
  expect(broken).toEqual([]);
});

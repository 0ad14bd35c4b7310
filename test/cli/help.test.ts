import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { entry, fieldcast } from '../support/cli.ts';
import { scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

/** The help of a command and of all below it, as pairs of name and text. */
function walk(words = []) {
  const { status, stdout } = fieldcast(...words, '--help');
  expect(status).toBe(0);
  const list = /^Commands:\n((?: .*\n)+)/m.exec(stdout)?.[1] ?? '';
  const names = [...list.matchAll(/^ {2}([a-z-]+)/gm)].map(([, name]) => name).filter((name) => name !== 'help');
  return [[['fieldcast', ...words].join(' '), stdout], ...names.flatMap((name) => walk([...words, name]))];
}

it("every command's help has an example of it, and examples use only flags that exist", () => {
  const helps = walk();
  expect(helps.map(([name]) => name)).toEqual(expect.arrayContaining(['fieldcast doctor', 'fieldcast train volume']));
  for (const [name, text] of helps) {
    const examples = /^Examples?:\n((?: .*\n)+)/m.exec(text)?.[1] ?? '';
    expect(examples, name).toContain(`  ${name}`);
    for (const line of examples.trim().split(/\n */)) {
      const [, help] = helps.findLast(([other]) => `${line} `.startsWith(`${other} `));
      const flags = help.split(/^Examples?:/m)[0].match(/(?<=^ {2}|^ {2}-\w, )--?[\w-]+/gm);
      for (const flag of line.match(/(?<= )--?[a-z][\w-]*/g) ?? []) expect(flags, line).toContain(flag);
    }
  }
});

it('--help loads no package but commander, which keeps it quick', () => {
  const [hooks, register] = ['hooks.mjs', 'register.mjs'].map((name) => pathToFileURL(join(folder, name)));
  writeFileSync(
    hooks,
    `import { writeSync } from 'node:fs';
     export const load = (url, context, next) => (writeSync(2, url + '\\n'), next(url, context));`,
  );
  writeFileSync(register, `import { register } from 'node:module'; register('${hooks}');`);
  const { stderr } = spawnSync(process.execPath, ['--import', register.href, entry, '--help'], { encoding: 'utf8' });
  expect([...new Set(stderr.match(/(?<=node_modules\/)[^/]+/g))]).toEqual(['commander']);
});

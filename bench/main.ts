/** `npm run bench` runs `speed`; `npm run bench -- NAME [ARGUMENTS]` runs another script of this folder. */
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const [name = 'speed', ...args] = process.argv.slice(2);
const names = readdirSync(import.meta.dirname).flatMap(
  (file) => /^(?!main|support)([a-z]+)\.ts$/.exec(file)?.[1] ?? [],
);
if (names.includes(name)) {
  const script = join(import.meta.dirname, `${name}.ts`);
  process.exitCode =
    spawnSync(process.execPath, [...process.execArgv, script, ...args], { stdio: 'inherit' }).status ?? 1;
} else {
  console.error(`There is no benchmark "${name}". Choose from: ${names.join(', ')}.`);
  process.exitCode = 2;
}

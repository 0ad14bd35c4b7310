import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './needs.ts';

export const entry = join(root, 'dist/cli/main.js');

/** Runs the built command line. `json()` parses all of standard output. */
export function fieldcast(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [entry, ...args.map(String)], { encoding: 'utf8' });
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}

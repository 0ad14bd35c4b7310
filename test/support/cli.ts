import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './needs.ts';

export const entry = join(root, 'dist/cli/main.js');

/** Runs the built command line. `json()` parses all of standard output. */
export function fieldcast(...args) {
  // A test's own time limit cannot interrupt a synchronous child.
  const options = { encoding: 'utf8', timeout: 170_000, killSignal: 'SIGKILL' } as const;
  const { status, stdout, stderr } = spawnSync(process.execPath, [entry, ...args.map(String)], options);
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}

import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { entry } from '../support/cli.ts';
import { scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

it('outlives a library that crashes, finds what still works, and gives a remedy for the rest', () => {
  const preload = join(folder, 'crash.cjs');
  writeFileSync(preload, "if (/tensorflow|sharp/.test(process.argv[2])) process.kill(process.pid, 'SIGKILL');");
  const { status, stdout } = spawnSync(process.execPath, ['--require', preload, entry, 'doctor', '--json'], {
    env: { ...process.env, PATH: folder },
    encoding: 'utf8',
  });
  const { ready, checks } = JSON.parse(stdout);
  expect([status, ready]).toEqual([1, false]);
  expect(Object.fromEntries(checks.map((check) => [check.name, check]))).toMatchObject({
    'device cpu': { works: true },
    'engine onnx': { works: true, detail: 'trains on cpu' },
    'engine compiled': { works: false, required: false, detail: 'cc is not on the PATH' },
    'engine tensorflow': { works: false, detail: expect.stringContaining('crashed') },
    sharp: { works: false, required: true },
    ffmpeg: { works: false, detail: 'ffmpeg is not on the PATH' },
  });
  for (const { works, remedy } of checks) expect(remedy === undefined).toBe(works);
});

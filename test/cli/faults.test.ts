// Each case has an earlier model and a checkpoint on disk, suffers a fault, and then resumes.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { entry, fieldcast } from '../support/cli.ts';
import { need, root, scratchFolder } from '../support/needs.ts';
import { spotScan, writeScan } from '../support/scans.ts';

const scratch = scratchFolder();
const at = (...names) => join(scratch, ...names);
const scan = writeScan(scratch, 'scan', spotScan());
const options = ['--variant', 'modal', '--steps', '60', '--backend', 'onnx', '--threads', '1', '--resume'];
const train = (name) => ['train', 'surrogate', ...scan, '-o', at(name, 'm.onnx'), ...options];
const contentOf = (...names) => readFileSync(at(...names)).toString('base64');

// A signal from outside would seldom land inside a write.
writeFileSync(
  at('die.cjs'),
  `const files = require('node:fs/promises');
   const { open } = files;
   files.open = async (path, flags, mode) => {
     const file = await open(path, flags, mode);
     if (!/w/.test(flags) || !path.includes(process.env.DIE_WRITING)) return file;
     await file.write('half');
     process.kill(process.pid, 'SIGKILL');
   };
   require('node:module').syncBuiltinESMExports();`,
);

function start(name, { interruptAt, dieWriting }) {
  const preload = dieWriting ? ['--require', at('die.cjs')] : [];
  const env = { ...process.env, DIE_WRITING: dieWriting };
  const child = spawn(process.execPath, [...preload, entry, ...train(name)], { env });
  const interrupt = (text) => {
    if (!interruptAt?.test(text)) return;
    child.stderr.off('data', interrupt);
    // Twice, as one Ctrl-C arrives under npm.
    child.kill('SIGINT');
    setTimeout(() => child.kill('SIGINT'), 5);
  };
  child.stderr.on('data', interrupt);
  return child;
}

beforeAll(async () => {
  expect(fieldcast(...train('unbroken')).status).toBe(0);
  await once(start('stopped', { interruptAt: /\d %/ }), 'exit');
  expect(readdirSync(at('stopped'))).toEqual(['m.checkpoint']);
  const fixtures = join(root, 'test/fixtures/format-1');
  const earlier = readdirSync(fixtures).find((name) => name.endsWith('.onnx'));
  writeFileSync(at('stopped', 'm.onnx'), readFileSync(join(fixtures, earlier)));
});

function expectResumes(name) {
  expect(fieldcast(...train(name)).stderr).toMatch(/Resuming from/);
  expect(contentOf(name, 'm.onnx')).toBe(contentOf('unbroken', 'm.onnx'));
}

it('kill -9, as the checkpoint and then the model is written, loses neither', async (context) => {
  need(context, process.platform !== 'win32', 'it needs POSIX signals');
  cpSync(at('stopped'), at('killed'), { recursive: true });
  for (const [file, interruptAt] of [['m.checkpoint', /\d %/], ['m.onnx']]) {
    const [, signal] = await once(start('killed', { interruptAt, dieWriting: file }), 'exit');
    expect(signal).toBe('SIGKILL');
    for (const name of ['m.checkpoint', 'm.onnx']) expect(contentOf('killed', name)).toBe(contentOf('stopped', name));
  }
  expectResumes('killed');
});

it('a full disk is named, and leaves the model and the checkpoint as they were', (context) => {
  mkdirSync(at('disk'));
  // The small disk exists only for these processes, and goes with them.
  const onSmallDisk = (script, ...args) =>
    spawnSync(
      'unshare',
      ['-rm', 'bash', '-c', `mount -t tmpfs -o size=8m tmpfs disk || exit; ${script}`, '-', ...args],
      {
        cwd: scratch,
        encoding: 'utf8',
      },
    );
  need(context, onSmallDisk('true').status === 0, 'it needs unshare, to mount a small disk');
  // One page stays free, so that the check at the start passes and the fault comes at the end.
  const script = `cp stopped/* disk; cat /dev/zero >disk/filler 2>/dev/null; truncate -s -4096 disk/filler
    "$@"; status=$?; rm disk/filler; cp -a disk after; exit $status`;
  const { status, stderr } = onSmallDisk(script, process.execPath, entry, ...train('disk'));
  expect(stderr).toMatch(/Training on.*Cannot write \S+m\.(onnx|checkpoint): the disk is full/s);
  expect(status).toBe(2);
  expect(readdirSync(at('after')).sort()).toEqual(['m.checkpoint', 'm.onnx']);
  for (const name of ['m.checkpoint', 'm.onnx']) expect(contentOf('after', name)).toBe(contentOf('stopped', name));
  expectResumes('after');
});

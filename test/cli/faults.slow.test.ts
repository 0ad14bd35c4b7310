// Every method as a real process. Each case has an earlier model and a checkpoint, suffers a fault, and resumes.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { entry } from '../support/cli.ts';
import { spotModel } from '../support/fields.ts';
import { need, root, scratchFolder } from '../support/needs.ts';
import { filesIn, inProcess, methods, writeData } from './methods.ts';

const scratch = scratchFolder();

// A signal from outside would seldom land inside a write, or inside so short a run.
const faults = `
  const files = require('node:fs/promises');
  const { open } = files;
  const { DIE_WRITING, INTERRUPT } = process.env;
  files.open = async (path, flags, mode) => {
    const file = await open(path, flags, mode);
    if (!/w/.test(flags) || !path.includes(DIE_WRITING)) return file;
    await file.write('half');
    process.kill(process.pid, 'SIGKILL');
  };
  require('node:module').syncBuiltinESMExports();
  const write = process.stderr.write.bind(process.stderr);
  process.stderr.write = (text) => {
    // Twice, as one Ctrl-C arrives under npm.
    if (INTERRUPT && /Training on/.test(text)) for (const _ of [1, 2]) process.kill(process.pid, INTERRUPT);
    return write(text);
  };`;

function start(command, env) {
  const args = ['--require', './faults.cjs', entry, ...command.split(' ')];
  return spawnSync(process.execPath, args, { env: { ...process.env, ...env }, encoding: 'utf8' });
}

beforeAll(() => {
  process.chdir(scratch);
  writeData();
  writeFileSync('faults.cjs', faults);
});
afterAll(() => process.chdir(root));

describe.each(methods)('$name', ({ command, model, checkpoint }) => {
  const resume = `${command} --resume`;
  const precious = () => [model, checkpoint].map((path) => readFileSync(path).toString('base64'));
  let unbroken = Buffer.of();
  let stopped = [];

  async function expectResumes() {
    expect(precious()).toEqual(stopped);
    cpSync('out', 'stopped', { recursive: true });
    expect((await inProcess(resume)).said).toMatch(/Resuming from/);
    expect(readFileSync(model).equals(unbroken)).toBe(true);
    rmSync('out', { recursive: true });
    renameSync('stopped', 'out');
  }

  it('Ctrl-C saves a checkpoint, and exits 130', async (context) => {
    need(context, process.platform !== 'win32', 'it needs POSIX signals');
    rmSync('out', { recursive: true, force: true });
    await inProcess(command);
    unbroken = readFileSync(model);
    rmSync('out', { recursive: true });
    expect(start(command, { INTERRUPT: 'SIGINT' }).status).toBe(130);
    expect(existsSync(model)).toBe(false);
    writeFileSync(model, 'an earlier model');
    stopped = precious();
  });

  it('kill -9, as the checkpoint and then the model is written, loses neither', async (context) => {
    need(context, process.platform !== 'win32', 'it needs POSIX signals');
    expect(start(resume, { INTERRUPT: 'SIGTERM', DIE_WRITING: basename(checkpoint) }).signal).toBe('SIGKILL');
    expect(start(resume, { DIE_WRITING: basename(model) }).signal).toBe('SIGKILL');
    await expectResumes();
  });

  it('a full disk is named, and leaves the files as they were', async (context) => {
    // The small disk exists only for these processes, and goes with them.
    const onSmallDisk = (script, ...args) =>
      spawnSync(
        'unshare',
        ['-rm', 'bash', '-c', `mount -t tmpfs -o size=8m tmpfs out || exit; ${script}`, '-', ...args],
        {
          encoding: 'utf8',
        },
      );
    need(context, onSmallDisk('true').status === 0, 'it needs unshare, to mount a small disk');
    for (const folder of ['before', 'after']) rmSync(folder, { recursive: true, force: true });
    cpSync('out', 'before', { recursive: true });
    // One page stays free, so that the check at the start passes and the fault comes at the end.
    const script = `cp -a before/. out; cat /dev/zero >out/filler 2>/dev/null; truncate -s -4096 out/filler
      "$@"; status=$?; rm out/filler; cp -a out after; exit $status`;
    const { status, stderr } = onSmallDisk(script, process.execPath, entry, ...resume.split(' '));
    expect(stderr).toMatch(/Training on.*Cannot write \S+: the disk is full/s);
    expect(status).toBe(2);
    expect(filesIn('after')).toEqual(filesIn('before'));
  });
});

describe('a long rendering', () => {
  it('shows progress, and Ctrl-C leaves no file', async (context) => {
    need(context, process.platform !== 'win32', 'it needs POSIX signals');
    mkdirSync('long');
    writeFileSync('long/spot.onnx', spotModel());
    writeFileSync('rows.csv', `dx,dy,width,current\n${'0,0,0.3,100\n'.repeat(300)}`);
    // The clock runs fast, so that the display does not wait for its first second. A terminal gets a bar at once.
    writeFileSync('hurry.cjs', 'let now = 0; performance.now = () => (now += 200); process.stderr.isTTY = true;');
    const args = ['render', 'long/spot.onnx', '--params', 'rows.csv', '--size', '256', '-o', 'long/all.npy'];
    const child = spawn(process.execPath, ['--require', './hurry.cjs', entry, ...args]);
    child.stderr.on('data', (text) => /\d %.*rendering/.test(text) && !child.killed && child.kill('SIGINT'));
    expect(await once(child, 'exit')).toEqual([130, null]);
    expect(readdirSync('long')).toEqual(['spot.onnx']);
  });

  it('lets its host call process.exit() while threads are at work, and leaves no file', (context) => {
    need(context, availableParallelism() > 1, 'there is only one core');
    const host = `
      import { createCanvas } from '${root}/dist/trainer/index.js';
      import { openModel, renderToFile } from '${root}/dist/runtime/node/index.js';
      const model = await openModel((await createCanvas({ seed: 1, width: 128, size: 64 })).toOnnx());
      const reporter = { progress: ({ fraction }) => fraction > 0.25 && process.exit(7) };
      await renderToFile(model, 'exited/large.npy', { size: [2048, 2048], reporter });`;
    const { status, signal, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', host], {
      encoding: 'utf8',
    });
    expect([status, signal], stderr).toEqual([7, null]);
    expect(readdirSync('exited')).toEqual([]);
  });
});

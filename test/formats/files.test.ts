import { execFileSync, spawnSync } from 'node:child_process';
import {
  chmodSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { checkWritable, readBytes, readTable, writeAtomic } from '../../formats/node/files.ts';
import { root, scratchFolder } from '../support/needs.ts';
import { expectRefusal, utf8 } from './helpers.ts';

const scratch = scratchFolder();
const posix = test.skipIf(process.platform === 'win32');

/** A folder that holds model.onnx, whose content is "earlier". */
function earlier() {
  const folder = mkdtempSync(join(scratch, 'run é '));
  const path = join(folder, 'model.onnx');
  writeFileSync(path, 'earlier');
  return { folder, path };
}

/** Runs `body` in another process that has these functions and `path`, after a line of shell. */
function inChild(shell, path, body) {
  const source = `import { checkWritable, readBytes, writeAtomic }
    from '${pathToFileURL(join(root, 'formats/node/files.ts'))}';
    const path = process.argv[1]; ${body}`;
  const node = [process.execPath, '--import', 'tsx', '--input-type=module', '-e', source, path];
  return spawnSync('sh', ['-c', `${shell}; exec "$@"`, 'sh', ...node], { cwd: root, encoding: 'utf8' });
}

test('writes text, bytes and streams, creating folders', async () => {
  const path = join(earlier().folder, 'a', 'b', 'out');
  async function* pieces() {
    yield utf8('µ');
    yield utf8('m');
  }
  for (const content of ['µm', utf8('µm'), pieces()]) {
    await writeAtomic(path, content);
    expect(await readBytes(path)).toEqual(utf8('µm'));
  }
  expect(readdirSync(join(path, '..'))).toEqual(['out']);
});

test('a stream that throws leaves everything as it was', async () => {
  const { folder, path } = earlier();
  async function* failing() {
    yield utf8('half');
    throw new RangeError('no more');
  }
  await expect(writeAtomic(path, failing())).rejects.toThrow(RangeError);
  await expect(writeAtomic(join(folder, 'new', 'deep', 'out'), failing())).rejects.toThrow(RangeError);
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['model.onnx'], 'earlier']);
});

posix('a disk that takes no more leaves the earlier file whole', () => {
  const { folder, path } = earlier();
  const body = `process.on('SIGXFSZ', () => {});
    await writeAtomic(path, new Uint8Array(2 ** 23)).catch((error) => console.log(error.name, error.message));`;
  expect(inChild('ulimit -f 2048', path, body).stdout).toMatch(`InputError Cannot write ${path}`);
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['model.onnx'], 'earlier']);
});

posix('kill -9 in the middle of a write leaves the earlier file whole', () => {
  const { folder, path } = earlier();
  const body = `await writeAtomic(path, (async function* () {
    yield new Uint8Array(99);
    process.kill(process.pid, 9);
  })());`;
  expect(inChild(':', path, body).signal).toBe('SIGKILL');
  expect(readFileSync(path, 'utf8')).toBe('earlier');
  expect(readdirSync(folder).filter((name) => !name.startsWith('.'))).toEqual(['model.onnx']);
});

posix('a link stays a link, a private file private, and a pipe a pipe', async () => {
  const { folder, path } = earlier();
  const [link, pipe] = [join(folder, 'latest'), join(folder, 'pipe')];
  chmodSync(path, 0o600);
  symlinkSync(path, link);
  await writeAtomic(link, 'later');
  expect([lstatSync(link).isSymbolicLink(), statSync(path).mode & 0o777, readFileSync(path, 'utf8')]).toEqual([
    true,
    0o600,
    'later',
  ]);
  execFileSync('mkfifo', [pipe]);
  expect((await Promise.all([readFile(pipe, 'utf8'), writeAtomic(pipe, 'through')]))[0]).toBe('through');
  expect(statSync(pipe).isFIFO()).toBe(true);
});

test('checkWritable leaves nothing, and refuses what writeAtomic would', async () => {
  const { folder, path } = earlier();
  await checkWritable(path);
  await checkWritable(join(folder, 'new', 'deep', 'out'));
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['model.onnx'], 'earlier']);
  for (const attempt of [checkWritable, (to) => writeAtomic(to, 'x')]) {
    await expectRefusal(() => attempt(folder), folder, 'is a folder');
    await expectRefusal(() => attempt(join(path, 'out')), 'not a folder');
  }
});

posix('a lack of permission is an InputError', () => {
  const { folder, path } = earlier();
  chmodSync(path, 0);
  chmodSync(folder, 0o500);
  // Root may write anywhere, so the child gives that up.
  const body = `if (process.getuid() === 0) process.setuid(65534);
    for (const attempt of [() => readBytes(path),
      () => checkWritable(path + '.d/a'), () => writeAtomic(path + '2', 'x')])
      await attempt().catch((error) => console.log(error.name, error.message));`;
  const { stdout } = inChild(':', path, body);
  chmodSync(folder, 0o700);
  expect(stdout.match(/^InputError .*model\.onnx.*permission is denied/gm)).toHaveLength(3);
});

test('a missing file and a folder are InputErrors', async () => {
  for (const read of [readBytes, readTable]) {
    await expectRefusal(() => read(join(scratch, 'none.csv')), 'none.csv', 'no such file');
    await expectRefusal(() => read(scratch), 'is a folder');
  }
});

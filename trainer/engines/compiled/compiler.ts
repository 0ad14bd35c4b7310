/** Finds the machine's C compiler, and builds graphs with it into the user's cache. */
import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, utimes } from 'node:fs/promises';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { packageFile } from '../../../runtime/node/package.ts';
import { emit } from './emit.ts';
import type { Processor } from './emit-loop.ts';
import { type Library, loadFunction } from './load.ts';
import type { Program } from './lower.ts';

const CACHE_BYTES = 64e6;
/** A build that was used this lately stays, since its job's threads may be about to load it. */
const IN_USE_MS = 60_000;
const FLAGS = [
  '-O1',
  '-fexpensive-optimizations',
  '-ffp-contract=fast',
  '-fno-math-errno',
  '-fno-strict-aliasing',
  '-w',
];
const LINKING = [
  '-pipe',
  '-shared',
  '-fPIC',
  ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
];

export interface Compiler extends Processor {
  /** The program and its flags. */
  command: string[];
  /** Its predefined macros, which name its version and every feature of the processor that it will use. */
  macros: string;
}

function execute([program, ...flags]: string[], input: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, flags, (error, output, complaint) => {
      if (!error) resolve(output);
      else if (error.code === 'ENOENT') reject(new Error(`${program} is not on the PATH`));
      else reject(new Error(`${program} failed: ${complaint.trim().split('\n')[0] || (error.signal ?? error.code)}`));
    });
    // A compiler that ends without reading is reported above.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** @param given a program, and any flags that are to override ours */
export async function findCompiler(given = process.env.FIELDCAST_CC || 'cc'): Promise<Compiler> {
  if (process.platform === 'win32') throw new Error('it does not build on Windows');
  const [program, ...extra] = given.trim().split(/\s+/);
  const command = [program, ...FLAGS, process.arch === 'x64' ? '-march=native' : '-mcpu=native', ...extra];
  const macros = await execute([...command, '-dM', '-E', '-x', 'c', '-'], '');
  const has = (name: string): boolean => macros.includes(`#define ${name} `);
  const lanes = has('__AVX512F__') ? 16 : has('__AVX2__') ? 8 : 4;
  return { command, macros, lanes, registers: lanes === 16 || has('__aarch64__') ? 32 : 16 };
}

export function cacheFolder(): string {
  const { XDG_CACHE_HOME: chosen = '' } = process.env;
  const usual = process.platform === 'darwin' ? 'Library/Caches' : '.cache';
  return join(isAbsolute(chosen) ? chosen : join(homedir(), usual), 'fieldcast', 'compiled');
}

/** Removes the builds that were used longest ago, until the rest fit. Other jobs may be doing the same. */
async function trim(folder: string): Promise<void> {
  const paths = (await readdir(folder)).map((name) => join(folder, name));
  const files = await Promise.all(
    paths.map(async (path) => ({ path, ...(await stat(path).catch(() => ({ size: 0, mtimeMs: 0 }))) })),
  );
  let total = 0;
  for (const { path, size, mtimeMs } of files.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
    total += size;
    if (total > CACHE_BYTES && Date.now() - mtimeMs > IN_USE_MS) await rm(path, { force: true });
  }
}

/** The path of a library that has been seen to load. */
async function buildSource({ command, macros }: Compiler, source: string): Promise<string> {
  const folder = cacheFolder();
  const key = createHash('sha256').update(JSON.stringify([command, macros, source]));
  const path = join(folder, `${key.digest('hex').slice(0, 32)}.node`);
  try {
    await utimes(path, new Date(), new Date());
    loadFunction(path);
    return path;
  } catch {
    // It is missing or damaged. The new one appears whole or not at all, so jobs need no lock.
    const draft = join(folder, `${randomUUID()}.part`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    try {
      await execute([...command, ...LINKING, '-x', 'c', '-', '-o', draft, '-lm'], source);
      await rename(draft, path);
    } finally {
      await rm(draft, { force: true });
    }
    loadFunction(path);
    await trim(folder);
    return path;
  }
}

export async function build(compiler: Compiler, { steps, constants, ports }: Program): Promise<Library> {
  const { source, scratch } = emit(steps, compiler);
  const header = await readFile(packageFile('trainer/engines/compiled/kernels.h'), 'utf8');
  const settings = `#define LANES ${compiler.lanes}\n#define ARRAYS ${2 + ports.length}\n`;
  return { path: await buildSource(compiler, settings + header + source), scratch, constants, ports };
}

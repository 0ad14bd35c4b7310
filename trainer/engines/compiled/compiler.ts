/** Finds the machine's C compiler, and builds graphs with it into the user's cache. */
import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { appendFile, mkdir, readdir, readFile, rename, rm, stat, utimes } from 'node:fs/promises';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { packageFile } from '../../../runtime/node/package.ts';
import { emit } from './emit.ts';
import type { Processor } from './emit-loop.ts';
import { type Library, loadFunction } from './load.ts';
import type { Program } from './lower.ts';

const USUAL = 'cc';
/** A build takes seconds. */
const HUNG_MS = 120_000;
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

/** The machine has no compiler, and the user named none. */
export class NoCompilerError extends Error {}

function execute([program, ...flags]: string[], input: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, flags, { timeout: HUNG_MS, killSignal: 'SIGKILL' }, (error, output, complaint) => {
      if (!error) return resolve(output);
      const lines = complaint.trim().split('\n');
      const cause = lines.find((line) => line.includes('error')) ?? (lines[0] || (error.signal ?? error.code));
      if (error.code !== 'ENOENT') reject(new Error(`${program} failed: ${error.killed ? 'it did not end' : cause}`));
      else reject(new (program === USUAL ? NoCompilerError : Error)(`${program} is not on the PATH`));
    });
    // A compiler that ends without reading is reported above.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** @param given a program, perhaps behind a launcher such as ccache, and any flags that are to override ours */
export async function findCompiler(given = process.env.FIELDCAST_CC?.trim() || USUAL): Promise<Compiler> {
  if (process.platform === 'win32') throw new NoCompilerError('it does not build on Windows');
  const words = [...given.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(([word, ...quoted]) => quoted.join('') || word);
  const firstFlag = [...words, '-'].findIndex((word) => word.startsWith('-'));
  const command = words.toSpliced(firstFlag, 0, ...FLAGS, process.arch === 'x64' ? '-march=native' : '-mcpu=native');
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

/** A build ends with this hash of the rest, since loading one that was cut short kills the process. */
function sealOf(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

/** The path of a library that has been seen to load. */
async function buildSource({ command, macros }: Compiler, source: string): Promise<string> {
  const folder = cacheFolder();
  const key = createHash('sha256').update(JSON.stringify([command, macros, source]));
  const path = join(folder, `${key.digest('hex').slice(0, 32)}.node`);
  try {
    await utimes(path, new Date(), new Date());
    const bytes = await readFile(path);
    if (!sealOf(bytes.subarray(0, -32)).equals(bytes.subarray(-32))) throw new Error('damaged');
    loadFunction(path);
    return path;
  } catch {
    // It is missing or damaged. The new one appears whole or not at all, so jobs need no lock.
    const draft = join(folder, `${randomUUID()}.part`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    try {
      await execute([...command, ...LINKING, '-x', 'c', '-', '-o', draft, '-lm'], source);
      await appendFile(draft, sealOf(await readFile(draft)));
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

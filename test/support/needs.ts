// What some checks need beyond npm. On a user's machine they skip and say why; in CI a skip fails.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const root = resolve(import.meta.dirname, '../..');
const interpreter = process.env.FIELDCAST_PYTHON ?? 'python3';

export function need(context, available, reason) {
  if (available) return;
  if (process.env.CI) throw new Error(`CI may not skip: ${reason}`);
  context.skip(reason);
}

/** The path of a public data set, from FIELDCAST_DATA or ../shared/data. */
export function needData(context, ...parts) {
  const path = join(process.env.FIELDCAST_DATA ?? join(root, '../shared/data'), ...parts);
  need(context, existsSync(path), `no data at ${path}; set FIELDCAST_DATA`);
  return path;
}

/** Returns a function that runs Python source with arguments and parses the JSON that it prints. */
export function needPython(context, ...modules) {
  const found = spawnSync(interpreter, ['-c', `import ${modules.join(', ')}`]).status === 0;
  need(context, found, `${interpreter} lacks ${modules.join(', ')}; set FIELDCAST_PYTHON`);
  return (source, ...args) =>
    JSON.parse(execFileSync(interpreter, ['-c', source, ...args], { encoding: 'utf8', maxBuffer: 1 << 28 }));
}

export function needTensorflow(context) {
  let found = true;
  try {
    createRequire(import.meta.url).resolve('@tensorflow/tfjs-node-gpu');
  } catch {
    found = false;
  }
  need(context, found, '@tensorflow/tfjs-node-gpu is not installed');
}

export function needCompiler(context) {
  need(context, process.platform !== 'win32' && spawnSync('cc', ['--version']).status === 0, 'cc is not on the PATH');
}

/** The environment in which a new process finds a WebGPU adapter: Chromium's SwiftShader, which is software. */
export function needWebGpu(context) {
  const driver = '/usr/lib/chromium/vk_swiftshader_icd.json';
  need(context, existsSync(driver), `there is no ${driver}`);
  return { ...process.env, VK_ICD_FILENAMES: driver, LD_LIBRARY_PATH: dirname(driver) };
}

/** A folder that is removed after the calling file's tests. Call it at the top level. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

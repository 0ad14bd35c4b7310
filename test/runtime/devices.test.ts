import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import ort from 'onnxruntime-node';
import { afterEach, expect, it, vi } from 'vitest';
import { missingLibraries } from '../../cli/commands/doctor/gpus.ts';
import { openField } from '../../runtime/model/field.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { explainLoading } from '../../runtime/node/native.ts';
import { chooseEngine } from '../../trainer/engines/choose.ts';
import { need, needCompiler, root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** A provider that opens any graph on the CPU, and then passes its results through `spoil`. */
function pretendGpu(spoil) {
  vi.stubEnv('NVIDIA_TF32_OVERRIDE', undefined);
  const create = ort.InferenceSession.create;
  vi.spyOn(ort.InferenceSession, 'create').mockImplementation(async (model) => {
    const session = await create(model);
    const run = session.run.bind(session);
    return Object.assign(session, { run: async (feeds) => spoil(await run(feeds)) });
  });
}

it('auto takes a CUDA whose values are right', async () => {
  pretendGpu((outputs) => outputs);
  expect((await nodeBackend()).device).toBe('cuda');
});

it.each([
  ['libcudnn.so.9 is missing', () => Promise.reject(new Error('libcudnn.so.9 is missing\nand more'))],
  ['its Conv gave 0, not 70', (outputs) => ({ ...outputs, Conv: { data: [0], dims: [1] } })],
])('a provider that starts, but of which %s, gives way to the CPU unless it was named', async (cause, spoil) => {
  pretendGpu(spoil);
  const message = vi.fn();
  expect((await nodeBackend({ reporter: { message } })).device).toBe('cpu');
  expect(message.mock.calls).toEqual([[`CUDA starts, but cannot run (${cause}), so the CPU is used.`]]);
  await expect(nodeBackend({ device: 'dml' })).rejects.toThrow(`"dml" starts, but cannot run (${cause})`);
});

it('a device that fails is not called a damaged model', async () => {
  const bytes = readFileSync(join(root, 'test/fixtures/format-1/surrogate.onnx'));
  const open = () => Promise.reject(new Error('out of memory'));
  await expect(openField(bytes, { device: 'cuda', open })).rejects.toThrow(/out of memory.*device may be at fault/);
});

it('an engine does not swap the device that was asked for', async (context) => {
  needCompiler(context);
  await expect(chooseEngine({ backend: 'compiled', device: 'webgpu' }, { steps: 1 })).rejects.toThrow(
    'runs on cpu here, not on webgpu',
  );
});

it.each([
  ['linux x64 6.1', "Cannot find module 'onnxruntime-node'", /not installed.*npm install --ignore-scripts/],
  ['darwin x64 23.0', "Cannot find module '../bin/napi-v6/darwin/x64/onnxruntime_binding.node'", /Intel Macs/],
  ['darwin arm64 22.6', 'Symbol not found', /Symbol not found.*macOS 14/],
  ['win32 x64 10.0', 'The specified module could not be found.', /is installed.*Visual C\+\+/],
  ['win32 ia32 10.0', "Cannot find module '../bin'", /win32 ia32.*64-bit/],
])('on %s, "%s" gets its own cause and remedy', (machine, text, expected) => {
  const [platform, arch, kernel] = machine.split(' ');
  const error = Object.assign(new Error(text), {
    code: /^Cannot/.test(text) ? 'MODULE_NOT_FOUND' : 'ERR_DLOPEN_FAILED',
  });
  expect(Object.values(explainLoading(error, { platform, arch, kernel })).join(' ')).toMatch(expected);
});

it('doctor names the library that a provider lacks', (context) => {
  needCompiler(context);
  need(context, process.platform === 'linux', 'it needs ldd');
  const build = (input, ...args) =>
    execFileSync('cc', ['-shared', '-fPIC', ...args, '-xc', '-'], { cwd: folder, input });
  build('int product;', '-o', 'libmade-up.so.13');
  build('int provider;', '-o', 'provider.so', '-Wl,--no-as-needed', '-L.', '-l:libmade-up.so.13');
  rmSync(join(folder, 'libmade-up.so.13'));
  expect(missingLibraries(join(folder, 'provider.so'))).toEqual(['libmade-up.so.13']);
});

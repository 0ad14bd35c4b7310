/** What `fieldcast doctor` tries. A check does the real work at a tiny size, and imports only what it tries. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { INSTALL_NATIVE, nodeBackend } from '../../../runtime/node/backend.ts';
import type { Engine } from '../../../trainer/engines/engine.ts';

export interface Check {
  purpose: string;
  /** Whether every user needs it. */
  required?: boolean;
  /** Says what was found, or throws why it does not work. */
  run(): Promise<string>;
  remedy(): string;
}

const require = createRequire(import.meta.url);
const TENSORFLOW = '@tensorflow/tfjs-node-gpu';
const INSTALL_TENSORFLOW = `npm install ${TENSORFLOW}@4.22.0`;
const isLinuxX64 = process.platform === 'linux' && process.arch === 'x64';

function pathOf(module: string): string | undefined {
  try {
    return require.resolve(module);
  } catch {
    return undefined;
  }
}

/** Loading it here keeps the cause of a failure, which the product's own fallback drops. */
function load(name: string): void {
  if (!pathOf(name)) throw new Error(`${name} is not installed`);
  require(name);
}

/** One step on the loss w^2, from w = 3. Adam's first step is as long as its learning rate. */
async function takeStep(engine: Engine): Promise<void> {
  const [tf, { adamRates }] = await Promise.all([
    import('@tensorflow/tfjs'),
    import('../../../trainer/core/optimiser.ts'),
  ]);
  const optimiser = { learningRate: 0.5 };
  const state = { weights: Float32Array.of(3), first: Float32Array.of(0), second: Float32Array.of(0) };
  const weights = { w: { data: state.weights, shape: [1] } };
  const stepper = await engine.prepare(
    { weights, optimiser, batch: () => ({}), loss: ({ w }) => tf.sum(tf.square(w)) },
    state,
    {},
  );
  await stepper.step({}, adamRates(optimiser, 0, optimiser.learningRate));
  const [w] = stepper.state().weights;
  if (!(Math.abs(w - 2.5) < 1e-4)) throw new Error(`a training step gave ${w}, not 2.5`);
}

async function tensorflowDevice(): Promise<string> {
  if (!pathOf(TENSORFLOW)) throw new Error(`${TENSORFLOW} is not installed`);
  const engine = await (await import('../../../trainer/engines/tensorflow.ts')).tensorflowEngine();
  await takeStep(engine);
  return engine.device;
}

function versionOf(program: string, flag: string): string {
  const { status, stdout, stderr, error } = spawnSync(program, [flag], { encoding: 'utf8' });
  if (error) throw new Error(`${program} is not on the PATH`);
  if (status !== 0) throw new Error(stderr || `${program} ${flag} failed`);
  return stdout.split(/\n| Copyright/)[0];
}

function cudaRemedy(): string {
  if (!isLinuxX64) return 'onnxruntime-node offers CUDA on Linux x64 only';
  const libraries = "install NVIDIA's driver, CUDA 12 and cuDNN 9";
  const entry = pathOf('onnxruntime-node');
  if (!entry) return `${libraries}, then: npm install onnxruntime-node@1.31.1`;
  const folder = join(entry, '../..');
  if (existsSync(join(folder, 'bin/napi-v6/linux/x64/libonnxruntime_providers_cuda.so'))) return libraries;
  return `${libraries}, then: ONNXRUNTIME_NODE_INSTALL=cuda12 node "${join(folder, 'script/install.js')}"`;
}

function compilerRemedy(): string {
  if (process.platform === 'win32') return 'run fieldcast under WSL';
  const install = process.platform === 'darwin' ? 'xcode-select --install' : 'sudo apt-get install gcc libc6-dev';
  return `${install}, or name GCC or Clang in FIELDCAST_CC; if the cache is at fault, set XDG_CACHE_HOME`;
}

export const checks: Record<string, Check> = {
  'device cpu': {
    purpose: 'running and training models at full speed',
    async run() {
      load('onnxruntime-node');
      return `onnxruntime-node ${require('onnxruntime-node/package.json').version}`;
    },
    remedy: () => INSTALL_NATIVE,
  },
  'device cuda': {
    purpose: 'running models on a GPU',
    async run() {
      await nodeBackend({ device: 'cuda' }).catch((error) => {
        throw error.cause ?? new Error('it needs onnxruntime-node');
      });
      return 'onnxruntime starts on it';
    },
    remedy: cudaRemedy,
  },
  'engine onnx': {
    purpose: 'training',
    required: true,
    async run() {
      const engine = await (await import('../../../trainer/engines/onnx.ts')).onnxEngine(1);
      await takeStep(engine);
      return `trains on ${engine.device}`;
    },
    remedy: () => 'remove node_modules, then: ONNXRUNTIME_NODE_INSTALL=skip npm install',
  },
  'engine compiled': {
    purpose: 'training about twice as fast',
    async run() {
      const { compiledEngine } = await import('../../../trainer/engines/compiled/engine.ts');
      const { cacheFolder, findCompiler } = await import('../../../trainer/engines/compiled/compiler.ts');
      const fallback = await (await import('../../../trainer/engines/onnx.ts')).onnxEngine(1);
      const say = (reason: string): never => {
        throw new Error(reason);
      };
      await takeStep(await compiledEngine({ threads: 1, fallback, say }));
      const { command, lanes } = await findCompiler();
      return `${command[0]} builds for vectors of ${lanes} numbers, into ${cacheFolder()}`;
    },
    remedy: compilerRemedy,
  },
  'engine tensorflow': {
    purpose: '--backend tensorflow',
    run: async () => `trains on ${await tensorflowDevice()}`,
    remedy: () => (pathOf(TENSORFLOW) ? `npm rebuild ${TENSORFLOW} --build-addon-from-source` : INSTALL_TENSORFLOW),
  },
  'tensorflow on cuda': {
    purpose: 'training on a GPU',
    async run() {
      if ((await tensorflowDevice()) !== 'cuda') throw new Error('TensorFlow finds no GPU');
      return 'trains on cuda';
    },
    remedy: () =>
      `install NVIDIA's driver, CUDA 11.2 and cuDNN 8${pathOf(TENSORFLOW) ? '' : `, then: ${INSTALL_TENSORFLOW}`}`,
  },
  sharp: {
    purpose: 'reports, JPEG, WebP and GIF',
    required: true,
    async run() {
      const { default: sharp } = await import('sharp');
      await sharp({ create: { width: 1, height: 1, channels: 3, background: 'black' } })
        .jpeg()
        .toBuffer();
      return `libvips ${sharp.versions.vips}`;
    },
    remedy: () => 'npm install --include=optional sharp',
  },
  ffmpeg: {
    purpose: 'writing .mp4',
    run: async () => versionOf('ffmpeg', '-version'),
    remedy: () =>
      ({ darwin: 'brew install ffmpeg', win32: 'winget install ffmpeg' })[process.platform as string] ??
      'sudo apt-get install ffmpeg',
  },
};

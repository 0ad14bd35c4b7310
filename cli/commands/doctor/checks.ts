/** What `fieldcast doctor` tries. A check does the real work at a tiny size, and imports only what it tries. */
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { INSTALL_NATIVE, nativeFault } from '../../../runtime/node/native.ts';
import type { Engine } from '../../../trainer/engines/engine.ts';
import type { Check } from './check.ts';
import { gpuChecks } from './gpus.ts';

const require = createRequire(import.meta.url);
const TENSORFLOW = '@tensorflow/tfjs-node-gpu';
const INSTALL_TENSORFLOW = `npm install --ignore-scripts ${TENSORFLOW}@4.22.0`;

function pathOf(module: string): string | undefined {
  try {
    return require.resolve(module);
  } catch {
    return undefined;
  }
}

/** One step on the loss w^2, from w = 3. Adam's first step is as long as its learning rate. */
async function takeStep(engine: Engine): Promise<void> {
  const [tf, { adamRates }] = await Promise.all([
    import('@tensorflow/tfjs-core'),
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
  const [w] = (await stepper.state()).weights;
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

/** npm 12 runs no install script unless it is approved, and this one downloads TensorFlow itself. */
function tensorflowRemedy(): string {
  const entry = pathOf(TENSORFLOW);
  if (!entry) return `${INSTALL_TENSORFLOW}, and ask again`;
  return `npm run install --prefix "${join(entry, '../..')}"`;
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
      const fault = nativeFault();
      if (fault) throw new Error(fault.cause);
      return `onnxruntime-node ${require('onnxruntime-node/package.json').version}`;
    },
    remedy: () => nativeFault()?.remedy ?? INSTALL_NATIVE,
  },
  ...gpuChecks,
  'engine onnx': {
    purpose: 'training',
    required: true,
    async run() {
      const engine = await (await import('../../../trainer/engines/onnx.ts')).onnxEngine(1);
      await takeStep(engine);
      return `trains on ${engine.device}`;
    },
    remedy: () => 'remove node_modules, then: npm install --ignore-scripts',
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
    remedy: tensorflowRemedy,
  },
  'tensorflow on cuda': {
    purpose: '--backend tensorflow on a GPU',
    async run() {
      if ((await tensorflowDevice()) !== 'cuda') throw new Error('TensorFlow finds no GPU');
      return 'trains on cuda';
    },
    remedy: () => 'it needs "engine tensorflow", CUDA 11.2, cuDNN 8 and an older card; --device needs none of these',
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

import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../formats/errors.ts';
import { isGpu } from '../../runtime/model/backend.ts';
import { usableCores } from '../../runtime/node/cores.ts';
import type { Device } from '../../runtime/node/devices.ts';
import type { Watch } from '../../runtime/progress.ts';
import { NoCompilerError } from './compiled/compiler.ts';
import { compiledEngine } from './compiled/engine.ts';
import type { Allowance, Engine } from './engine.ts';
import { onnxEngine } from './onnx.ts';
import { onnxGpuEngine } from './onnx-gpu.ts';
import { tensorflowEngine } from './tensorflow.ts';

export const backends = ['auto', 'onnx', 'compiled', 'tensorflow'] as const;
export type BackendName = (typeof backends)[number];

/**
 * Loading TensorFlow costs seconds and hundreds of megabytes, so it is not loaded just to learn that there is no GPU.
 */
function mayHaveGpu(): boolean {
  return process.platform === 'win32' || ['/dev/nvidiactl', '/dev/dxg'].some(existsSync);
}

/** Below these budgets no stage is likely to repay a build, so no compiler is looked for. */
const LEAST_TO_BUILD = { steps: 500, seconds: 10 };

function mayRepayBuilding(budget: Allowance): boolean {
  return 'steps' in budget ? budget.steps >= LEAST_TO_BUILD.steps : budget.seconds >= LEAST_TO_BUILD.seconds;
}

function refusal(name: BackendName): (error: unknown) => never {
  return (error) => {
    const cause = messageOf(error).split('\n')[0];
    const remedy = 'Run "fieldcast doctor" for the remedy';
    throw new InputError(`The backend "${name}" cannot start (${cause}). ${remedy}, or use the backend "onnx".`);
  };
}

interface Wishes extends Watch {
  backend?: BackendName;
  device?: Device;
  threads?: number;
}

/** An engine or a device that is asked for by name is never swapped for another. */
export async function chooseEngine(wishes: Wishes, budget: Allowance): Promise<Engine> {
  const { backend = 'auto', device = 'auto' } = wishes;
  if (device !== 'auto' && isGpu(device) && (backend === 'auto' || backend === 'onnx')) return onnxGpuEngine(device);
  const engine = await chooseByBackend(wishes, budget);
  if (device === 'auto' || device === (isGpu(engine.device) ? engine.device : 'cpu')) return engine;
  await engine.close();
  throw new InputError(
    `The backend "${backend}" runs on ${engine.device} here, not on ${device}: drop \`backend\` or \`device\`.`,
  );
}

/**
 * `auto` takes TensorFlow on a GPU; else the compiled engine if a compiler works and the budget is large; else
 * onnxruntime, unless that has only WebAssembly and TensorFlow is there.
 */
async function chooseByBackend(
  { backend = 'auto', device, threads = usableCores(), reporter }: Wishes,
  budget: Allowance,
): Promise<Engine> {
  if (backend === 'tensorflow') {
    return tensorflowEngine().catch(refusal(backend));
  }
  const onnx = await onnxEngine(threads);
  if (backend === 'onnx') return onnx;
  const common = { threads, say: (text: string) => reporter?.message?.(text) };
  if (backend === 'compiled') {
    return compiledEngine({ ...common, fallback: onnx }).catch(refusal(backend));
  }
  const isSlow = onnx.device === 'wasm';
  const isWorthLoading = mayHaveGpu() ? device !== 'cpu' : isSlow;
  const tensorflow = isWorthLoading ? await tensorflowEngine().catch(() => undefined) : undefined;
  if (tensorflow?.device === 'cuda') return tensorflow;
  const usual = (isSlow && tensorflow) || onnx;
  if (!mayRepayBuilding(budget)) return usual;
  return compiledEngine({ ...common, fallback: usual, isThrifty: true }).catch((error) => {
    // Most machines have no compiler, and that is no news.
    if (!(error instanceof NoCompilerError)) common.say(`The compiled engine is not used (${messageOf(error)}).`);
    return usual;
  });
}

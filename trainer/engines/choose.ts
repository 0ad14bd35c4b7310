import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../formats/errors.ts';
import { usableCores } from '../../runtime/node/cores.ts';
import type { Watch } from '../../runtime/progress.ts';
import { compiledEngine } from './compiled/engine.ts';
import type { Allowance, Engine } from './engine.ts';
import { onnxEngine } from './onnx.ts';
import { tensorflowEngine } from './tensorflow.ts';

export const backends = ['auto', 'onnx', 'compiled', 'tensorflow'] as const;
export type BackendName = (typeof backends)[number];

/** Loading TensorFlow costs seconds and hundreds of megabytes, so it is not loaded just to learn that there is no GPU. */
function mayHaveGpu(): boolean {
  return process.platform === 'win32' || ['/dev/nvidiactl', '/dev/dxg'].some(existsSync);
}

/** Below these budgets no stage is likely to repay a build, so no compiler is looked for. */
const LEAST_TO_BUILD = { steps: 500, seconds: 10 };

function mayRepayBuilding(budget: Allowance): boolean {
  return 'steps' in budget ? budget.steps >= LEAST_TO_BUILD.steps : budget.seconds >= LEAST_TO_BUILD.seconds;
}

function refusal(name: BackendName, remedy: string): (error: unknown) => never {
  return (error) => {
    const cause = messageOf(error).split('\n')[0];
    throw new InputError(`The backend "${name}" cannot start (${cause}). ${remedy}, or use the backend "onnx".`);
  };
}

/**
 * `auto` takes TensorFlow on a GPU; else the compiled engine if a compiler works and the budget is large; else
 * onnxruntime, unless that has only WebAssembly and TensorFlow is there.
 */
export async function chooseEngine(
  { backend = 'auto', threads = usableCores(), reporter }: Watch & { backend?: BackendName; threads?: number },
  budget: Allowance,
): Promise<Engine> {
  if (backend === 'tensorflow') {
    return tensorflowEngine().catch(refusal(backend, 'Run "npm install @tensorflow/tfjs-node-gpu@4.22.0"'));
  }
  const onnx = await onnxEngine(threads);
  if (backend === 'onnx') return onnx;
  const common = { threads, say: (text: string) => reporter?.message?.(text) };
  if (backend === 'compiled') {
    return compiledEngine({ ...common, fallback: onnx }).catch(
      refusal(backend, 'Run "fieldcast doctor" for the remedy'),
    );
  }
  const isSlow = onnx.device === 'wasm';
  const tensorflow = isSlow || mayHaveGpu() ? await tensorflowEngine().catch(() => undefined) : undefined;
  if (tensorflow?.device === 'cuda') return tensorflow;
  const usual = (isSlow && tensorflow) || onnx;
  if (!mayRepayBuilding(budget)) return usual;
  return compiledEngine({ ...common, fallback: usual, isThrifty: true }).catch(() => usual);
}

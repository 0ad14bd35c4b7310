import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { InputError, messageOf } from '../../formats/errors.ts';
import type { Watch } from '../../runtime/progress.ts';
import type { Allowance } from '../core/loop.ts';
import { compiledEngine } from './compiled/engine.ts';
import type { Engine } from './engine.ts';
import { onnxEngine } from './onnx.ts';
import { tensorflowEngine } from './tensorflow.ts';

export const backends = ['auto', 'onnx', 'compiled', 'tensorflow'] as const;
export type BackendName = (typeof backends)[number];

/** Loading TensorFlow costs seconds and hundreds of megabytes, so it is not loaded just to learn that there is no GPU. */
function mayHaveGpu(): boolean {
  return process.platform === 'win32' || ['/dev/nvidiactl', '/dev/dxg'].some(existsSync);
}

/** From these budgets on, the faster steps repay the seconds that building takes. */
const WORTH_BUILDING = { steps: 3000, seconds: 30 };

function repaysBuilding(budget: Allowance): boolean {
  return 'steps' in budget ? budget.steps >= WORTH_BUILDING.steps : budget.seconds >= WORTH_BUILDING.seconds;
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
  { backend = 'auto', threads = availableParallelism(), reporter }: Watch & { backend?: BackendName; threads?: number },
  budget: Allowance,
): Promise<Engine> {
  if (backend === 'tensorflow') {
    return tensorflowEngine().catch(refusal(backend, 'Run "npm install @tensorflow/tfjs-node-gpu@4.22.0"'));
  }
  const onnx = await onnxEngine(threads);
  if (backend === 'onnx') return onnx;
  const compiled = (): Promise<Engine> => compiledEngine(threads, onnx, (text) => reporter?.message?.(text));
  if (backend === 'compiled') return compiled().catch(refusal(backend, 'Run "fieldcast doctor" for the remedy'));
  const isSlow = onnx.device === 'wasm';
  const tensorflow = isSlow || mayHaveGpu() ? await tensorflowEngine().catch(() => undefined) : undefined;
  if (tensorflow?.device === 'cuda') return tensorflow;
  const usual = (isSlow && tensorflow) || onnx;
  return repaysBuilding(budget) ? compiled().catch(() => usual) : usual;
}

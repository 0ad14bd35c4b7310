/** The traced step on onnxruntime. */
import { encodeModel } from '../../exporter/protobuf.ts';
import { trace } from '../../exporter/trace.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import type { Engine } from './engine.ts';
import { startStepper, stepGraphs } from './traced.ts';
import { GradientWorkers } from './workers.ts';

/** A batch that has no parts is shared operator by operator, and more threads than this would only spin. */
const MAX_INNER_THREADS = 4;

/** @param threads how many cores to use */
export async function onnxEngine(threads: number): Promise<Engine> {
  const { device } = await nodeBackend({ device: 'cpu', threads });
  const workers = new GradientWorkers();
  return {
    name: 'onnx',
    device,
    prepare(problem, initial, example) {
      const graphs = stepGraphs(problem, initial.weights.length, example);
      // WebAssembly has one pool of threads for all its sessions.
      const isPooled = device === 'wasm';
      const inner = isPooled ? threads : graphs.parts === 1 ? Math.min(threads, MAX_INNER_THREADS) : 1;
      const gradient = encodeModel(trace({ ...graphs.gradient, target: inner === 1 ? 'serial' : 'any' }));
      const update = encodeModel(trace(graphs.update));
      const cores = { workers, threads: isPooled ? 1 : threads, inner, update: isPooled ? threads : 1 };
      return startStepper({ ...graphs, gradient, update }, initial, cores);
    },
    close: () => workers.close(),
  };
}

/** The traced step, turned into C and built by the machine's own compiler. */
import { trace } from '../../../exporter/trace.ts';
import { messageOf } from '../../../formats/errors.ts';
import type { Engine } from '../engine.ts';
import { startStepper, stepGraphs } from '../traced.ts';
import { GradientWorkers } from '../workers.ts';
import { build, findCompiler } from './compiler.ts';

/**
 * Throws if no compiler works. A stage that cannot be built runs on `fallback`, and `say` is told why.
 *
 * @param threads how many cores to use
 */
export async function compiledEngine(threads: number, fallback: Engine, say?: (text: string) => void): Promise<Engine> {
  const compiler = await findCompiler();
  // A compiler may answer and yet be unable to link, or the cache may be somewhere that nothing can be loaded from.
  await build(compiler, { inputs: [], outputs: [], nodes: [], constants: new Map() });
  const workers = new GradientWorkers();
  return {
    name: 'compiled',
    device: 'cpu',
    async prepare(problem, initial, example) {
      const graphs = stepGraphs(problem, initial.weights.length, example);
      const traced = [graphs.gradient, graphs.update].map((graph) => trace({ ...graph, target: 'compiled' }));
      const built = await Promise.all(traced.map((graph) => build(compiler, graph))).catch((error) => {
        say?.(`This stage runs on the ${fallback.name} engine, since it cannot be compiled: ${messageOf(error)}.`);
      });
      if (!built) return fallback.prepare(problem, initial, example);
      return startStepper({ ...graphs, gradient: built[0], update: built[1] }, initial, { workers, threads });
    },
    async close() {
      await Promise.all([workers.close(), fallback.close()]);
    },
  };
}

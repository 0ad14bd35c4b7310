import { trace } from '../../exporter/trace.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { mapValues } from '../../trainer/core/weights.ts';
import { build, findCompiler } from '../../trainer/engines/compiled/compiler.ts';
import { load } from '../../trainer/engines/compiled/load.ts';
import { lower } from '../../trainer/engines/compiled/lower.ts';

/** As `compute`, but built by the C compiler. */
export async function computeCompiled(inputs, run, compiler?) {
  const graph = trace({ inputs: mapValues(inputs, ({ shape }) => shape), run, target: 'compiled' });
  const outputs = Object.fromEntries(graph.outputs.map(({ name, shape }) => [name, arrayOf(shape, () => Number.NaN)]));
  load(await build(compiler ?? (await findCompiler()), lower(graph)))({ ...inputs, ...outputs });
  return outputs;
}

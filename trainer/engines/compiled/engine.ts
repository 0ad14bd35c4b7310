/** The traced step, turned into C and built by the machine's own compiler. */
import { type Traceable, trace } from '../../../exporter/trace.ts';
import { messageOf } from '../../../formats/errors.ts';
import type { Arrays } from '../../../runtime/model/backend.ts';
import type { Problem } from '../../core/problem.ts';
import type { Allowance, Engine } from '../engine.ts';
import type { Runnable } from '../runner.ts';
import { type StepGraphs, startStepper, stepGraphs } from '../traced.ts';
import { GradientWorkers } from '../workers.ts';
import { build, findCompiler } from './compiler.ts';
import { partSeconds, repaysBuilding } from './cost.ts';
import { lower, type Program } from './lower.ts';

const MAX_PARTS = 32;
/** Finer parts may cost this much more in all than the method's own. */
const MAX_WASTE = 1.04;

interface CompiledOptions {
  threads: number;
  /** For a stage that cannot be built. */
  fallback: Engine;
  /** Whether a stage that is too short to repay its build goes to `fallback` too. */
  isThrifty?: boolean;
  say?(text: string): void;
}

interface Division {
  graphs: StepGraphs<Traceable>;
  gradient: Program;
  seconds: number;
}

function lowered(graph: Traceable): Program {
  return lower(trace({ ...graph, target: 'compiled' }));
}

/** A step in `parts` parts, and the seconds that it would take one core. */
function stepIn(parts: number, problem: Problem, length: number, example: Arrays): Division {
  const graphs = stepGraphs({ ...problem, split: { axes: {}, ...problem.split, parts } }, length, example);
  const gradient = lowered(graphs.gradient);
  return { graphs, gradient, seconds: parts * partSeconds(gradient.steps, length) };
}

/** Halves the parts while that is nearly free, for more cores to share. The number of cores has no say in it. */
function finestDivision(own: Division, problem: Problem, length: number, example: Arrays): Division {
  const { axes = {} } = problem.split ?? {};
  const sizes = Object.keys(example).flatMap((name) => (name in axes ? [example[name].shape[axes[name]]] : []));
  const divides = (parts: number): boolean => sizes.length > 0 && sizes.every((size) => size % parts === 0);
  let finest = own;
  const limit = MAX_WASTE * finest.seconds;
  for (let parts = 2 * own.graphs.parts; parts <= MAX_PARTS && divides(parts); parts *= 2) {
    const finer = stepIn(parts, problem, length, example);
    if (finer.seconds > limit) break;
    finest = finer;
  }
  return finest;
}

/** Throws if no compiler works. */
export async function compiledEngine({ threads, fallback, isThrifty, say }: CompiledOptions): Promise<Engine> {
  const compiler = await findCompiler();
  // A compiler may answer and yet be unable to link, or the cache may be somewhere that nothing can be loaded from.
  await build(compiler, { steps: [], constants: new Float32Array(), ports: [] });
  const workers = new GradientWorkers();
  const said = new Set<string>();

  /** Gives the reason instead, if the stage is not worth building. */
  async function buildStep(
    problem: Problem,
    length: number,
    example: Arrays,
    planned?: Allowance,
  ): Promise<StepGraphs<Runnable> | string> {
    const own = stepIn(problem.split?.parts ?? 1, problem, length, example);
    if (isThrifty && planned && !repaysBuilding(own.gradient.steps, own.seconds, planned, problem.maxSteps)) {
      return `Stages that are too short to repay a build run on the ${fallback.name} engine.`;
    }
    const { graphs, gradient: program } = finestDivision(own, problem, length, example);
    const [gradient, update] = await Promise.all([program, lowered(graphs.update)].map((one) => build(compiler, one)));
    return { ...graphs, gradient, update };
  }

  return {
    name: 'compiled',
    device: 'cpu',
    async prepare(problem, initial, example, planned) {
      const built = await buildStep(problem, initial.weights.length, example, planned).catch(
        (error) => `This stage runs on the ${fallback.name} engine, since it cannot be built (${messageOf(error)}).`,
      );
      if (typeof built !== 'string') return startStepper(built, initial, { workers, threads });
      // A fault in the problem itself is thrown again here, before anything is said.
      const stepper = await fallback.prepare(problem, initial, example);
      if (!said.has(built)) say?.(built);
      said.add(built);
      return { ...stepper, standIn: fallback.name };
    },
    async close() {
      await Promise.all([workers.close(), fallback.close()]);
    },
  };
}

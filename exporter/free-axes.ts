/**
 * tfjs shapes are concrete, so sizes end up in a trace as constants. Two traces at different prime sizes show which
 * constants follow which axis; those are replaced by nodes that compute them from the inputs' shapes.
 */
import { areEqual } from '../formats/array.ts';
import type { Constant, Graph, Node } from './graph.ts';
import { typeCodes } from './protobuf.ts';

export type Sizes = Record<string, number>;
export interface Sample {
  graph: Graph;
  sizes: Sizes;
}

/** coefficient x the product of each axis's size to its power */
interface Monomial {
  coefficient: number;
  powers: Sizes;
}

/** The traces differ in a way that no rule explains. Other sizes may help, if a fixed size met a traced one. */
export class AmbiguousTraceError extends Error {}

function evaluate(powers: Sizes, sizes: Sizes): number {
  return Object.entries(powers).reduce((product, [axis, power]) => product * (sizes[axis] ?? 1) ** power, 1);
}

function explain(values: [number, number], sizes: [Sizes, Sizes], isInteger: boolean): Monomial {
  if (Object.is(values[0], values[1])) return { coefficient: values[0], powers: {} };
  const choices = isInteger ? [0, 1, 2] : [0, 1, -1];
  const candidates = Object.keys(sizes[0]).reduce<Sizes[]>(
    (list, axis) => list.flatMap((powers) => choices.map((power) => ({ ...powers, [axis]: power }))),
    [{}],
  );
  const fits = candidates.flatMap((powers) => {
    const [first, second] = values.map((value, i) => value / evaluate(powers, sizes[i]));
    const agree = isInteger ? first === second && Number.isInteger(first) : Math.abs(first / second - 1) < 1e-6;
    return agree ? [{ coefficient: first, powers }] : [];
  });
  if (fits.length === 1) return fits[0];
  const [first, second] = values.map((value, i) => `${value} at ${JSON.stringify(sizes[i])}`);
  throw new AmbiguousTraceError(`A constant is ${first} and ${second}, which is no product of the free axes.`);
}

/** Builds the nodes that stand in for constants. */
class SizeNodes {
  readonly nodes: Node[] = [];
  readonly constants = new Map<string, Constant>();

  constructor(graph: Graph, axes: string[], multiples: Sizes) {
    for (const axis of axes) {
      const port = graph.inputs.find(({ shape }) => shape.includes(axis));
      if (!port) throw new Error(`internal: no input has the axis ${axis}`);
      const start = port.shape.indexOf(axis);
      const [size, multiple] = [`size_${axis}`, multiples[axis]];
      const whole = this.#add('Shape', [port.name], multiple ? `${size}_whole` : size, 'int64', {
        start,
        end: start + 1,
      });
      if (!multiple) continue;
      this.constants.set(`${size}_multiple`, { dtype: 'int64', shape: [1], data: [multiple] });
      this.#add('Div', [whole, `${size}_multiple`], size, 'int64');
    }
  }

  vector(name: string, terms: Monomial[]): void {
    const parts = terms.map(({ coefficient, powers }, index) => {
      const factors = Object.entries(powers).flatMap(([axis, power]) => new Array<string>(power).fill(`size_${axis}`));
      if (coefficient !== 1 || factors.length === 0) {
        this.constants.set(`${name}_${index}`, { dtype: 'int64', shape: [1], data: [coefficient] });
        factors.push(`${name}_${index}`);
      }
      return factors.reduce((product, factor, i) =>
        this.#add('Mul', [product, factor], `${name}_${index}_${i}`, 'int64'),
      );
    });
    this.#add('Concat', parts, name, 'int64', { axis: 0 });
  }

  scalar(name: string, { coefficient, powers }: Monomial): void {
    let product = `${name}_factor`;
    this.constants.set(product, { dtype: 'float32', shape: [], data: [coefficient] });
    for (const [axis, power] of Object.entries(powers)) {
      if (power === 0) continue;
      const size = this.#add('Cast', [`size_${axis}`], `${name}_size_${axis}`, 'float32', { to: typeCodes.float32 });
      product = this.#add(power > 0 ? 'Mul' : 'Div', [product, size], `${name}_${axis}`, 'float32');
    }
    this.#add('Squeeze', [product], name, 'float32');
  }

  #add(
    op: string,
    inputs: string[],
    output: string,
    dtype: Node['dtype'],
    attributes: Node['attributes'] = {},
  ): string {
    this.nodes.push({ op, inputs, output, dtype, attributes });
    return output;
  }
}

/** One graph that gives either trace at its own sizes, and works at any other. */
export function generalise(first: Sample, second: Sample, multiples: Sizes = {}): Graph {
  const sizes: [Sizes, Sizes] = [first.sizes, second.sizes];
  const { graph } = first;
  if (JSON.stringify(graph.nodes) !== JSON.stringify(second.graph.nodes)) {
    throw new AmbiguousTraceError('The function records different operators at different sizes of its free axes.');
  }
  const built = new SizeNodes(graph, Object.keys(first.sizes), multiples);
  for (const [name, constant] of graph.constants) {
    const twin = second.graph.constants.get(name);
    if (!twin || String(twin.shape) !== String(constant.shape)) {
      throw new AmbiguousTraceError(`A constant of shape [${constant.shape}] grows with a free axis.`);
    }
    const term = (i: number): Monomial => explain([constant.data[i], twin.data[i]], sizes, constant.dtype === 'int64');
    if (areEqual(constant.data, twin.data)) built.constants.set(name, constant);
    else if (constant.dtype === 'int64')
      built.vector(
        name,
        Array.from(constant.data, (_, i) => term(i)),
      );
    else if (constant.dtype === 'float32' && constant.shape.length === 0) built.scalar(name, term(0));
    else throw new AmbiguousTraceError(`The values of a constant of shape [${constant.shape}] follow a free axis.`);
  }
  const outputs = graph.outputs.map(({ name, shape }, index) => ({
    name,
    shape: shape.map((size, axis) => {
      const values: [number, number] = [Number(size), Number(second.graph.outputs[index].shape[axis])];
      const { coefficient: count, powers } = explain(values, sizes, true);
      const coefficient = count / evaluate(powers, multiples);
      const factors = Object.entries(powers).flatMap(([free, power]) => new Array<string>(power).fill(free));
      return factors.length === 0 ? size : [...(coefficient === 1 ? [] : [`c${coefficient}`]), ...factors].join('_');
    }),
  }));
  return { inputs: graph.inputs, outputs, nodes: [...built.nodes, ...graph.nodes], constants: built.constants };
}

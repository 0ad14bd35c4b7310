/** Loads a built graph, on any thread. It reads and writes the caller's arrays where they are, shared ones too. */
import type { Arrays } from '../../../runtime/model/backend.ts';
import type { Program } from './lower.ts';

export interface Library extends Omit<Program, 'steps'> {
  path: string;
  /** The length of the scratch array. */
  scratch: number;
}

type Native = (...arrays: Float32Array[]) => void;

export function loadFunction(path: string): Native {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports as Native;
}

/** The function that it returns takes the graph's inputs and the arrays for its outputs, by name. */
export function load({ path, scratch: length, constants, ports }: Library): (arrays: Arrays) => void {
  const run = loadFunction(path);
  const scratch = new Float32Array(length);
  return (arrays) => {
    const given = ports.map(({ name, size }) => {
      const { data } = arrays[name];
      if (data instanceof Float32Array && data.length === size) return data;
      throw new Error(`internal: "${name}" is not ${size} float32 numbers`);
    });
    run(scratch, constants, ...given);
    if (scratch[0] !== 0) throw new RangeError('A gather or a segment sum has an index that is outside its table.');
  };
}

/** A checkpoint is a zip: `run.json`, and one `.npy` for each array of each stage. NumPy opens it as an .npz. */

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { bytesOf, type NumericArray } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { readEarlierOutput, writeAtomic } from '../../formats/node/files.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import type { Allowance, StageState } from './loop.ts';

const FORMAT = 1;
export const FINGERPRINT_LENGTH = 12;

/** Tells one data set from another. `add` takes the data piece by piece, so it need not fit in memory. */
export class Fingerprint {
  readonly #hash = createHash('sha1');

  add(...parts: (string | NumericArray)[]): this {
    for (const part of parts) this.#hash.update(typeof part === 'string' ? part : bytesOf(part));
    return this;
  }

  toString(): string {
    return this.#hash.copy().digest('hex').slice(0, FINGERPRINT_LENGTH);
  }
}

export function fingerprint(...parts: (string | NumericArray)[]): string {
  return String(new Fingerprint().add(...parts));
}

export interface Checkpoint {
  /** What must be the same for the run to go on: the data, the seed and the method's options. */
  identity: Record<string, unknown>;
  budget: Allowance;
  /** Spent so far. */
  seconds: number;
  stages: Map<string, StageState>;
}

export async function writeCheckpoint(path: string, { stages, ...run }: Checkpoint): Promise<void> {
  const files: Record<string, Uint8Array> = {};
  const listed = [...stages].map(([name, { arrays, ...state }], index) => {
    for (const [key, data] of Object.entries(arrays))
      files[`${index}_${key}.npy`] = encodeNpy({ data, shape: [data.length] });
    return { name, ...state, arrays: Object.keys(arrays) };
  });
  files['run.json'] = strToU8(JSON.stringify({ format: FORMAT, ...run, stages: listed }));
  await writeAtomic(path, zipSync(files, { level: 0 }));
}

export async function readCheckpoint(path: string): Promise<Checkpoint> {
  const bytes = await readEarlierOutput(path);
  let format: number | undefined;
  try {
    const files = unzipSync(bytes, { filter: ({ compression }) => compression === 0 });
    const run = JSON.parse(strFromU8(files['run.json']));
    format = run.format;
    if (format !== FORMAT) throw new Error('unknown format');
    const listed: (Omit<StageState, 'arrays'> & { name: string; arrays: string[] })[] = run.stages;
    const stages = listed.map(({ name, arrays: keys, ...state }, index): [string, StageState] => {
      const arrays = keys.map((key) => [key, Float32Array.from(decodeNpy(files[`${index}_${key}.npy`], path).data)]);
      return [name, { ...state, arrays: Object.fromEntries(arrays) }];
    });
    return { identity: run.identity, budget: run.budget, seconds: run.seconds, stages: new Map(stages) };
  } catch {
    if (format !== undefined && format > FORMAT) {
      throw new InputError(
        `${path} has checkpoint format ${format}, newer than this fieldcast reads: upgrade fieldcast.`,
      );
    }
    throw new InputError(`${path} is not a checkpoint, or is damaged: start again without --resume.`);
  }
}

/** The identity of the run that these options go on with, for a method whose defaults may have been others then. */
export async function resumedIdentity({
  resume,
  checkpoint,
}: {
  resume?: boolean;
  checkpoint?: string;
}): Promise<Checkpoint['identity'] | undefined> {
  return resume && checkpoint && existsSync(checkpoint) ? (await readCheckpoint(checkpoint)).identity : undefined;
}

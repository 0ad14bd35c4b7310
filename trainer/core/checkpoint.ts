/** A checkpoint is a zip: `run.json`, and one `.npy` for each array of each stage. NumPy opens it as an .npz. */

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { bytesOf, type NumericArray } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { readEarlierOutput, writeAtomic } from '../../formats/node/files.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import type { Allowance, StageState } from './loop.ts';
import type { RunOptions } from './options.ts';

const FORMAT = 1;
const FINGERPRINT_LENGTH = 12;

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

/** What must be the same for a run to go on: the data, the seed and the method's options. */
type Identity = Record<string, unknown>;

export interface Checkpoint {
  identity: Identity;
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
    throw new InputError(`${path} is not a checkpoint, or is damaged: start again without \`resume\`.`);
  }
}

/** The identity of the run that these options go on with, for a method whose defaults may have been others then. */
export async function resumedIdentity({ resume, checkpoint }: RunOptions): Promise<Identity | undefined> {
  return resume && checkpoint && existsSync(checkpoint) ? (await readCheckpoint(checkpoint)).identity : undefined;
}

/** The keys in which a stored record differs from the present one, each with the words "was ..., not ...". */
export function differences(stored: object, present: object): { key: string; change: string }[] {
  return Object.keys({ ...present, ...stored }).flatMap((key) => {
    const [then, now] = [stored, present].map((record) => JSON.stringify(Reflect.get(record, key)) ?? 'unset');
    return then === now ? [] : { key, change: `was ${then}, not ${now}` };
  });
}

/** The checkpoint to go on from, if there is one and the options ask for that. It must be of the same run. */
export async function earlierRun(options: RunOptions, identity: Identity): Promise<Checkpoint | undefined> {
  const { checkpoint, resume, reporter } = options;
  if (!checkpoint || !existsSync(checkpoint)) {
    if (resume) reporter?.message?.('There is no checkpoint to resume: starting from the beginning.');
    return undefined;
  }
  if (!resume) {
    reporter?.message?.(
      `Starting afresh; ${checkpoint} will be replaced. To go on from it, stop now and add \`resume\`.`,
    );
    return undefined;
  }
  const earlier = await readCheckpoint(checkpoint);
  // Some methods' first checkpoints have no fingerprint of the data, and a canvas's have a longer one.
  const { data = identity.data } = earlier.identity;
  const stored = { ...earlier.identity, data: data && String(data).slice(0, FINGERPRINT_LENGTH) };
  const [first] = differences(stored, identity);
  if (first) {
    throw new InputError(
      `${checkpoint} is from a run whose ${first.key} ${first.change}: repeat that command, or drop \`resume\`.`,
    );
  }
  reporter?.message?.(`Resuming from ${checkpoint}, ${earlier.seconds.toFixed(0)} s in.`);
  return earlier;
}

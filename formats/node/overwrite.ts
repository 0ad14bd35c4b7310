/**
 * The overwrite rule: no output may replace a file that the same piece of work reads, nor a model's source.
 *
 * `readBytes`, `openFile` and `listImages` note every input, and `checkWritable` and `writeAtomic` every output, so
 * readers and writers need no code of their own. Whichever of the two comes second throws. Work that checks its outputs
 * first is therefore refused as it opens its inputs, before anything long begins.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../errors.ts';
import { markOf } from './marks.ts';

/** A model's card lists no more sources than this: the first and the last that were read. */
const MAX_SOURCES = 100;

/** Files are known by `fileIdentity`, and each map gives the path as it was spelled. */
class Ledger {
  readonly inputs = new Map<string, string>();
  /** The existing files that are to be replaced. */
  readonly outputs = new Map<string, { path: string; mark?: string }>();
  /** What the work wrote itself, and so may read and replace. */
  readonly written = new Set<string>();
  /** The marks of the files that the work's models were made from. */
  readonly sources = new Set<string>();
}

interface Scope {
  ledger: Ledger;
  /** The inputs of this call alone, whereas the ledger is shared with the calls around it. */
  read: Set<string>;
}

const scopes = new AsyncLocalStorage<Scope | undefined>();
let processLedger: Ledger | undefined;

function currentLedger(): Ledger | undefined {
  return scopes.getStore()?.ledger ?? processLedger;
}

/** The same for every spelling of a path and every link to it. Only an existing file or folder has one. */
export function fileIdentity(path: string): string | undefined {
  try {
    // A writer drops "missing/.." from a path, where the system would fail on it.
    const status = statSync(path, { bigint: true, throwIfNoEntry: false }) ?? statSync(resolve(path), { bigint: true });
    if (!status.isFile() && !status.isDirectory()) return undefined;
    // Some network drives number every file 0.
    return status.ino ? `${status.dev}:${status.ino}` : realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** Makes all that this process does one piece of work, as a command is. */
export function guardProcess(): void {
  processLedger = new Ledger();
}

/** Makes each call of `work` one piece of work, or a part of the one that it is called from. */
export function guarded<A extends unknown[], R>(work: (...args: A) => Promise<R>): (...args: A) => Promise<R> {
  return (...args) => scopes.run({ ledger: currentLedger() ?? new Ledger(), read: new Set() }, work, ...args);
}

/** What `read` opens is an earlier output, which the work may replace: a checkpoint, or the model to start from. */
export function asEarlierOutput<T>(read: () => T): T {
  return scopes.run({ ledger: new Ledger(), read: new Set() }, read);
}

function clash(output: string, input: string): InputError {
  const what = output === input ? 'is also an input' : `is the same file as the input ${input}`;
  return new InputError(`The output ${output} ${what}, which would be lost: write somewhere else.`);
}

export function sourceClash(output: string): InputError {
  return new InputError(
    `The output ${output} holds data that the model was made from, which would be lost: write somewhere else.`,
  );
}

function checkNotSource({ sources }: Ledger, output: { path: string; mark?: string }): void {
  if (sources.size === 0) return;
  output.mark ??= markOf(output.path);
  if (sources.has(output.mark)) throw sourceClash(output.path);
}

export function noteInput(path: string): void {
  const ledger = currentLedger();
  const id = ledger && fileIdentity(path);
  if (!ledger || !id) return;
  scopes.getStore()?.read.add(resolve(path));
  if (ledger.written.has(id)) return;
  ledger.inputs.set(id, path);
  const output = ledger.outputs.get(id);
  if (output) throw clash(output.path, path);
}

/** Says that `path` will be replaced or removed. */
export function noteOutput(path: string): void {
  const ledger = currentLedger();
  const id = ledger && fileIdentity(path);
  if (!ledger || !id || ledger.written.has(id)) return;
  const input = ledger.inputs.get(id);
  if (input) throw clash(path, input);
  const output = ledger.outputs.get(id) ?? { path };
  ledger.outputs.set(id, output);
  checkNotSource(ledger, output);
}

/**
 * `noteOutput` for what `folder` holds under names that match, and for all that is inside those.
 *
 * @returns those paths
 */
export function noteOutputsIn(folder: string, names: RegExp): string[] {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
  return entries
    .filter(({ name }) => names.test(name))
    .map((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) noteOutputsIn(path, /./);
      else noteOutput(path);
      return path;
    });
}

/** Runs `change`, which replaces or removes `path`. */
export async function changing(path: string, change: () => Promise<void>): Promise<void> {
  noteOutput(path);
  const before = fileIdentity(path);
  await change();
  // The system hands a removed file's number to the next new one.
  if (before) currentLedger()?.outputs.delete(before);
  const after = fileIdentity(path);
  if (after) currentLedger()?.written.add(after);
}

/** The marks of the files that the present call has read, for the `sources` of a model's recipe. */
export function sourceMarks(): string[] | undefined {
  // A run's settings may come from a file or from flags, and give one model either way.
  const paths = [...(scopes.getStore()?.read ?? [])].filter((path) => !/\.(ya?ml|json)$/i.test(path));
  if (paths.length === 0) return undefined;
  const listed = paths.toSpliced(MAX_SOURCES / 2, Math.max(0, paths.length - MAX_SOURCES));
  return [...new Set(listed.map((path) => markOf(path)))].filter(Boolean).sort();
}

/** Keeps the work's outputs off the files that a model was made from, wherever they are now. */
export function protectSources({ recipe: { sources } }: { recipe: Record<string, unknown> }): void {
  const ledger = currentLedger();
  if (!ledger || !Array.isArray(sources)) return;
  for (const mark of sources) ledger.sources.add(mark);
  for (const output of ledger.outputs.values()) checkNotSource(ledger, output);
}

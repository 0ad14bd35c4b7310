/**
 * The models on offer. Each good file is copied to a private folder, and workers open the copy: so whatever then
 * happens to the user's file, the version that a request was promised is still there. A copy that a cleaner of
 * temporary files has removed is made again.
 */

import { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { mkdtemp, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { InputError, messageOf } from '../formats/errors.ts';
import { codeOf } from '../formats/node/file-errors.ts';
import { readBytes } from '../formats/node/files.ts';
import { naturalSort } from '../formats/node/folder.ts';
import { digestOf } from '../formats/node/marks.ts';
import type { ModelCard } from '../runtime/model/card.ts';
import { readModelFile } from '../runtime/model/file.ts';
import { findModels, modelName } from '../runtime/node/model-folder.ts';
import { HttpError } from './errors.ts';

/** Polling, unlike file events, also works on the network drives of control rooms. */
const POLL_MS = 500;
const MAX_DEPTH = 4;
/** Scans that a file may be absent for, since some tools delete before they write. */
const GRACE_SCANS = 4;

export interface Model {
  name: string;
  /** A digest of the file. */
  version: string;
  card: ModelCard;
  outputs: string[];
  /** The user's file. */
  source: string;
  /** The private copy. */
  path: string;
}

export interface CatalogueOptions {
  source: string;
  /** Throws if a model does not run. It is asked before one replaces another. */
  prove(model: Model): Promise<void>;
  /** How long a replaced version may still be in use. */
  retireMs: number;
  log(line: string): void;
}

const COPIES_PREFIX = 'fieldcast-serve-';

export class Catalogue {
  readonly #options: CatalogueOptions;
  #copies: string;
  readonly #models = new Map<string, Model>();
  /** For each file: its size and times when it was last tried, and for how many scans it has been absent. */
  readonly #seen = new Map<string, { stamp: string; absences: number }>();
  #copyCount = 0;
  #timer?: NodeJS.Timeout;
  #scanning: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  private constructor(options: CatalogueOptions, copies: string) {
    this.#options = options;
    this.#copies = copies;
  }

  /** A single file must be good from the start; a folder may fill later. */
  static async open(options: CatalogueOptions): Promise<Catalogue> {
    const catalogue = new Catalogue(options, await mkdtemp(join(tmpdir(), COPIES_PREFIX)));
    try {
      const kind = await stat(options.source).catch(() => undefined);
      if (!kind) throw new InputError(`${options.source} does not exist: give a .onnx file or a folder of them.`);
      await catalogue.#scan(!kind.isDirectory());
    } catch (error) {
      await catalogue.close();
      throw error;
    }
    catalogue.#schedule(POLL_MS);
    return catalogue;
  }

  /** How many models can be served now. */
  get size(): number {
    return this.list().length;
  }

  list(): Model[] {
    return naturalSort([...this.#models.keys()]).flatMap((name) => this.#withCopy(name) ?? []);
  }

  get(name: string): Model {
    const wasServed = this.#models.has(name);
    const model = this.#withCopy(name);
    if (model) return model;
    if (wasServed) throw new HttpError(503, `The model "${name}" is being read again: try again shortly.`);
    throw new HttpError(404, `There is no model "${name}": GET /v1/models lists them.`);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await this.#scanning;
    await rm(this.#copies, { recursive: true, force: true });
  }

  #newCopyPath(): string {
    if (!existsSync(this.#copies)) {
      // Under a new name, since another user could have taken the old one.
      mkdirSync(tmpdir(), { recursive: true });
      this.#copies = mkdtempSync(join(tmpdir(), COPIES_PREFIX));
    }
    return join(this.#copies, `${this.#copyCount++}.onnx`);
  }

  /** The model, if its copy is there or can be made again. If not, it is left to the next scan. */
  #withCopy(name: string): Model | undefined {
    const model = this.#models.get(name);
    if (!model || existsSync(model.path)) return model;
    try {
      const bytes = readFileSync(model.source);
      if (digestOf(bytes) !== model.version) throw new Error(`${model.source} has changed`);
      const path = this.#newCopyPath();
      writeFileSync(path, bytes);
      model.path = path;
      return model;
    } catch (error) {
      this.#options.log(`The copy of "${name}" was removed, and cannot be made again: ${messageOf(error)}`);
      this.#models.delete(name);
      this.#seen.delete(name);
      return undefined;
    }
  }

  #schedule(delay: number): void {
    this.#timer = setTimeout(() => {
      const began = performance.now();
      this.#scanning = this.#scan(false).then(() => {
        // A huge folder is scanned less often, so that scans take a small share of the time.
        if (!this.#isClosed) this.#schedule(Math.min(10_000, Math.max(POLL_MS, 5 * (performance.now() - began))));
      });
    }, delay).unref();
  }

  async #files(): Promise<Map<string, string>> {
    const { source } = this.#options;
    const found = new Map<string, string>();
    const root = await realpath(source).catch(() => undefined);
    const kind = await stat(source).catch(() => undefined);
    if (root && kind?.isDirectory()) {
      for (const { name, path, isLink } of await findModels(root, MAX_DEPTH).catch(() => [])) {
        // A link must not lead out of the folder that was offered.
        const real = isLink ? await realpath(path).catch(() => '') : path;
        // The root of a drive ends in a separator already, which `join` does not double.
        if (real.startsWith(join(root, sep))) found.set(name, real);
      }
    } else if (kind) found.set(modelName(source), source);
    return found;
  }

  async #scan(isStrict: boolean): Promise<void> {
    const files = await this.#files();
    for (const [name, seen] of this.#seen) {
      seen.absences = files.has(name) ? 0 : seen.absences + 1;
      if (seen.absences < GRACE_SCANS) continue;
      this.#seen.delete(name);
      this.#replace(name, undefined);
    }
    for (const [name, path] of files) {
      const file = await stat(path).catch(() => undefined);
      const stamp = `${file?.ino} ${file?.size} ${file?.mtimeMs} ${file?.ctimeMs}`;
      if (this.#isClosed || !file?.isFile() || this.#seen.get(name)?.stamp === stamp) continue;
      this.#seen.set(name, { stamp, absences: 0 });
      try {
        await this.#load(name, path, isStrict);
      } catch (error) {
        if (isStrict) throw error;
        // Busy workers and a full temporary folder are no verdict on the file.
        if ((error instanceof HttpError && error.status > 500) || codeOf(error) === 'ENOSPC')
          this.#seen.set(name, { stamp: '', absences: 0 });
        this.#options.log(
          `${this.#models.has(name) ? 'Keeping the earlier' : 'Not serving'} "${name}": ${messageOf(error)}`,
        );
      }
    }
  }

  async #load(name: string, source: string, isStrict: boolean): Promise<void> {
    const bytes = await readBytes(source);
    const { card, graph } = readModelFile(bytes, source);
    const version = digestOf(bytes);
    const earlier = this.#models.get(name);
    if (earlier?.version === version) return;
    const outputs = (graph.output ?? []).map((output) => String(output.name));
    const model = { name, version, card, outputs, source, path: this.#newCopyPath() };
    try {
      await writeFile(model.path, bytes);
      if (earlier || isStrict) await this.#options.prove(model);
    } catch (error) {
      await rm(model.path, { force: true });
      throw error;
    }
    this.#replace(name, model);
  }

  #replace(name: string, model: Model | undefined): void {
    const earlier = this.#models.get(name);
    if (model) this.#models.set(name, model);
    else this.#models.delete(name);
    if (!earlier) return;
    this.#options.log(model ? `Now serving version ${model.version} of "${name}".` : `"${name}" is gone.`);
    setTimeout(() => void rm(earlier.path, { force: true }).catch(() => {}), this.#options.retireMs).unref();
  }
}

/** A worker's open models: the most recently used that fit its memory. */
import { readFile } from 'node:fs/promises';
import { gridCoords } from '../../numerics/image/grid.ts';
import type { Backend } from '../../runtime/model/backend.ts';
import { type Field, openField, type Probe } from '../../runtime/model/field.ts';
import type { ModelCopy } from './messages.ts';

/** A model holds its weights once and again in each session, and every session has working memory. */
const COPIES = 5;
const SESSION_BYTES = 8 * 2 ** 20;

export class OpenModel {
  readonly field: Field;
  readonly bytes: number;
  #kept?: { size: string; probe: Probe };

  constructor(field: Field, fileBytes: number) {
    this.field = field;
    this.bytes = COPIES * fileBytes + SESSION_BYTES;
  }

  /** The field on a whole grid. Control software asks for one size again and again, so the last is kept. */
  on(size: number[]): Probe {
    if (this.#kept?.size !== String(size))
      this.#kept = { size: String(size), probe: this.field.at(gridCoords(size), { reuse: true }) };
    return this.#kept.probe;
  }
}

export class ModelCache {
  readonly #backend: Backend;
  readonly #limit: number;
  /** Least recently used first. */
  readonly #open = new Map<string, OpenModel>();
  #bytes = 0;

  constructor(backend: Backend, limit: number) {
    this.#backend = backend;
    this.#limit = limit;
  }

  async get({ name, version, path }: ModelCopy): Promise<OpenModel> {
    let model = this.#open.get(version);
    if (!model) {
      const file = await readFile(path);
      model = new OpenModel(await openField(file, this.#backend, `The model "${name}"`), file.length);
      this.#bytes += model.bytes;
    }
    this.#open.delete(version);
    for (const [other, { field, bytes }] of this.#open) {
      if (this.#bytes <= this.#limit) break;
      this.#open.delete(other);
      this.#bytes -= bytes;
      await field.close();
    }
    this.#open.set(version, model);
    return model;
  }
}

/** Datasets that take their values from elsewhere. HDF5 would give zeros in place of a part that is missing. */
import { existsSync } from 'node:fs';
import { dirname, posix, resolve } from 'node:path';
import h5wasm, { type File } from 'h5wasm-core/node';
import { InputError } from '../../errors.ts';
import { limits } from '../../limits.ts';
import { damaged, missingPart } from '../../source.ts';
import { checkFilters, entityAt, openHdf5File } from './library.ts';

interface Link {
  /** A dot is the same file. */
  filename: string;
  target: string;
}

/** The first link to another file along a path, with the rest of the path added to its target. */
export function externalLink(file: File, path: string): Link | undefined {
  const steps = path.split('/').filter(Boolean);
  for (let depth = 1; depth <= steps.length; depth++) {
    const prefix = `/${steps.slice(0, depth).join('/')}`;
    if (!entityAt(file, prefix)) return undefined;
    const { filename, obj_path } = file.get_external_link(prefix);
    if (filename) return { filename, target: posix.resolve('/', obj_path, ...steps.slice(depth)) };
  }
  return undefined;
}

/** Where the values at a path come from, one step further. A dataset that holds its own has no sources. */
function findSources(file: File, path: string, name: string): Link[] {
  const link = externalLink(file, path);
  if (link) return [link];
  const dataset = entityAt(file, path);
  const soft = dataset && file.get_link(path);
  if (soft) return [{ filename: '.', target: posix.resolve(posix.dirname(path), soft) }];
  if (!(dataset instanceof h5wasm.Dataset)) {
    throw new InputError(
      `${name} takes its values from ${posix.basename(file.filename)}:${path}, ` +
        `but that file has no such dataset. Put the right file beside it.`,
    );
  }
  checkFilters(dataset, name);
  // A pattern stands for as many parts as there are.
  return (dataset.metadata.virtual_sources ?? []).flatMap(({ file_name: filename, dset_name }) =>
    `${filename}${dset_name}`.includes('%b') ? [] : { filename, target: posix.resolve('/', dset_name) },
  );
}

/** Throws unless `path` leads to a dataset all of whose sources are there. `name` is what the user asked for. */
export function checkSources(file: File, path: string, name: string, seen = new Set<string>(), depth = 0): void {
  if (depth > limits.nesting) throw damaged(name, 'its links form a loop');
  if (seen.has(`${file.filename}:${path}`)) return;
  for (const { filename, target } of findSources(file, path, name)) {
    const folder = dirname(file.filename);
    // As the library does, for files that were moved together.
    const places = [resolve(folder, filename), filename, resolve(folder, posix.basename(filename))];
    const found = filename === '.' ? file.filename : places.find(existsSync);
    if (!found) throw missingPart(name, filename);
    const holder = filename === '.' ? file : openHdf5File(found);
    try {
      checkSources(holder, target, name, seen, depth + 1);
    } finally {
      if (holder !== file) holder.close();
    }
  }
  seen.add(`${file.filename}:${path}`);
}

/** `restore` from files to a file. Node only. */

import { extname } from 'node:path';
import { type AxesOption, checkHoldable, readingFor } from '../../formats/frames.ts';
import type { StoredImage } from '../../formats/image.ts';
import { checkWritable, readBytes, writeAtomic } from '../../formats/node/files.ts';
import { eachFrame, listImageFiles } from '../../formats/node/images.ts';
import { guarded } from '../../formats/node/overwrite.ts';
import { encodeResult } from '../burst/encode.ts';
import { openFlowModel } from '../burst/flow-model.ts';
import { assembleBurst, type Burst, type BurstOptions, shippedModelFor } from '../burst/frames.ts';
import { openBurstModel } from '../burst/model.ts';
import { type Restored, type RestoreOptions, restore } from '../burst/restore.ts';
import { balanceNotes, type DisplayOptions } from '../burst/white-balance.ts';
import { type BackendOptions, nodeBackend } from './backend.ts';
import { packageFile } from './package.ts';

/** The options of `restoreFiles`. */
export interface RestoreFilesOptions
  extends BurstOptions,
    BackendOptions,
    AxesOption,
    DisplayOptions,
    Omit<RestoreOptions, 'flow' | 'names'> {
  /** .png, .tif or .npy. Without it, nothing is written. */
  output?: string;
  /** A burst network. Default: the shipped one that suits the frames. */
  model?: string;
  /** An optical-flow network, in place of the classical alignment. */
  flow?: string;
  /** Uses only so many frames, from the first. */
  frames?: number;
}

/** The result of `restoreFiles`. */
export interface RestoredFiles extends Restored {
  model: string;
  device: string;
  frames: number;
}

export function shippedModelPath(name: string): string {
  return packageFile(`models/${name}`);
}

async function readBurst(source: string | string[], options: RestoreFilesOptions): Promise<Burst> {
  const { frames = Number.POSITIVE_INFINITY, output } = options;
  const paths = await listImageFiles(source);
  const pictures: StoredImage[] = [];
  const names: string[] = [];
  const notes: string[] = [];
  const reading = readingFor({ axes: options.axes, reporter: { message: (note) => notes.push(note) } });
  let place: Pick<Burst, 'geo' | 'geometry'> | undefined;
  for await (const { path, file, page } of eachFrame(paths, { ...reading, keepsGdalScale: true })) {
    if (page === 0) checkHoldable(file, path, Math.min(frames, file.count), 'Take only the first ones, with `frames`.');
    place ??= { geo: file.geo?.(), geometry: file.geometry };
    names.push(file.count > 1 ? `${path}, image ${page + 1}` : path);
    if (pictures.push(await file.read(page)) >= frames) break;
  }
  if (output && place?.geometry?.space && !/\.tiff?$/i.test(output)) {
    notes.push(`Warning: ${output} cannot hold the frames' georeferencing. Write a .tif to keep it.`);
  }
  const burst = assembleBurst(pictures.slice(0, frames), names, options);
  return { ...burst, ...place, notes: [...notes, ...burst.notes] };
}

/**
 * Restores a burst from files, as `fieldcast restore` does.
 *
 * @param paths a folder of frames, one file that holds them all, or a file for each; the first is the view kept
 *
 * @example
 * await restoreFiles('burst', { output: 'clean.png' });
 */
export const restoreFiles = guarded(
  async (paths: string | string[], options: RestoreFilesOptions = {}): Promise<RestoredFiles> => {
    (await import('../burst/options.ts')).checkRestoreFilesOptions(options);
    const { output } = options;
    if (output) await checkWritable(output);
    const burst = await readBurst(paths, options);
    const path = options.model ?? shippedModelPath(shippedModelFor(burst));
    const backend = await nodeBackend(options);
    const model = await openBurstModel(await readBytes(path), backend, path);
    let aligner: Awaited<ReturnType<typeof openFlowModel>> | undefined;
    try {
      if (options.flow) aligner = await openFlowModel(await readBytes(options.flow), backend, options.flow);
      const restored = await restore(model, burst.frames, { ...options, flow: aligner?.flow, names: burst.names });
      if (output)
        await writeAtomic(output, encodeResult(restored.image, burst, extname(output).toLowerCase(), options));
      const notes = [
        ...burst.notes,
        ...restored.notes,
        ...balanceNotes(restored.image, model.task !== 'denoise', options),
        ...(options.noise && !restored.noise
          ? ['A RAW model takes no noise level, so the one given is not used.']
          : []),
      ];
      const name = options.model ?? shippedModelFor(burst);
      return { ...restored, model: name, device: backend.device, frames: burst.frames.shape[0], notes };
    } finally {
      await Promise.all([model.release(), aligner?.release()]);
    }
  },
);

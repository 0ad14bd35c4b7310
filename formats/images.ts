import { arrayFrames } from './arrange.ts';
import { InputError } from './errors.ts';
import type { Frames, OpenOptions } from './frames.ts';
import { openNpy } from './npy.ts';
import { sniffSource } from './sniff.ts';
import type { ByteSource } from './source.ts';

/** Opens a file by its content. Each decoder loads on first use, so a page pays only for what it opens. */
export async function openFrames(source: ByteSource, options: OpenOptions = {}): Promise<Frames> {
  const { name } = source;
  if (source.size === 0) throw new InputError(`${name} is empty. Copy or save it again.`);
  const format = sniffSource(source);
  if (format === 'npy') return arrayFrames(openNpy(source), name, options);
  if (format === 'nrrd') return arrayFrames((await import('./nrrd.ts')).openNrrd(source), name, options);
  if (format === 'png') return (await import('./png-decoder.ts')).openPng(source);
  if (format === 'tiff') return (await import('./tiff/decoder.ts')).openTiff(source, options);
  if (format === 'zip') return (await import('./npz.ts')).openNpzImages(source, options);
  if (format === 'mrc' || (!format && /\.(mrcs?|st|ali|rec|map)$/i.test(name))) {
    return (await import('./mrc.ts')).openMrc(source);
  }
  const found = format
    ? `in ${format.toUpperCase()} format, which is not read as images here`
    : 'not in a known image format';
  throw new InputError(`${name} is ${found}. Save it as PNG, TIFF, .npy, .npz or MRC.`);
}

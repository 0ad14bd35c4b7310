import { arrayFrames } from './arrange.ts';
import { InputError } from './errors.ts';
import type { Frames, OpenOptions } from './frames.ts';
import { limits } from './limits.ts';
import { type Choose, chooseImages, type Member, pickMember } from './members.ts';
import { openNpy } from './npy.ts';
import { readNpyHeader } from './npy-header.ts';
import { type ByteSource, memorySource } from './source.ts';
import { openZip, type ZipMember } from './zip.ts';

export interface NpzMember extends Member {
  open(): ByteSource;
}

/** The arrays of an archive, with only their headers unpacked. */
export function npzMembers(archive: ZipMember[], name: string): NpzMember[] {
  const arrays = archive.filter(({ path }) => path.endsWith('.npy') && !path.startsWith('__MACOSX/'));
  if (arrays.length === 0) {
    throw new InputError(`${name} is a zip archive with no .npy arrays in it. Unpack it and give its contents.`);
  }
  return arrays.map(({ path, size, head, open }) => {
    const label = path.slice(0, -'.npy'.length);
    const read = (offset: number, length: number): Uint8Array =>
      memorySource(head(Math.min(offset + length, limits.headerBytes)), `${name}:${label}`).read(offset, length);
    return { path: label, shape: readNpyHeader({ name: `${name}:${label}`, size, read }).shape, open };
  });
}

/** The array that the user named, with or without `.npy`, or else the one that `choose` picks. */
export function openNpzMember(
  archive: ZipMember[],
  name: string,
  wanted: string | undefined,
  choose: Choose,
): ByteSource {
  return pickMember(npzMembers(archive, name), name, wanted?.replace(/\.npy$/, ''), choose).open();
}

export function openNpzImages(source: ByteSource, options: OpenOptions): Frames {
  const array = openNpzMember(openZip(source), source.name, options.member, chooseImages);
  return arrayFrames(openNpy(array), array.name, options);
}

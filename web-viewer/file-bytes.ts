import { InputError } from '../formats/errors.ts';
import { checkUnpacked } from '../formats/limits.ts';

/** All of a file that the user chose or dropped. */
export async function bytesOf(file: File): Promise<Uint8Array> {
  checkUnpacked(file.name, file.size);
  const buffer = await file.arrayBuffer().catch(() => {
    throw new InputError(`${file.name} could not be read: it may have changed since it was chosen. Open it again.`);
  });
  return new Uint8Array(buffer);
}

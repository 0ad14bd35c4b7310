import { readAllFrames } from './frames.ts';
import type { StoredImage } from './image.ts';
import { memorySource } from './source.ts';
import { openTiff } from './tiff/decoder.ts';

export { encodeTiff } from './tiff/encoder.ts';

/** Every page of a TIFF or BigTIFF file. */
export async function decodeTiff(bytes: Uint8Array, name: string): Promise<StoredImage[]> {
  return readAllFrames(openTiff(memorySource(bytes, name)), name);
}

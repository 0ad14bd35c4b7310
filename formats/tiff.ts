import type { Raster } from './array.ts';
import { readAllFrames } from './frames.ts';
import { memorySource } from './source.ts';
import { openTiff } from './tiff/decoder.ts';

export { encodeTiff } from './tiff/encoder.ts';

/** Every page of a TIFF or BigTIFF file. */
export async function decodeTiff(bytes: Uint8Array, name: string): Promise<Raster[]> {
  return readAllFrames(openTiff(memorySource(bytes, name)), name);
}

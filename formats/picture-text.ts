/** The text that a picture file carries beside its pixels. */
import { unpackedPieces } from './deflate.ts';
import { checkTextSize } from './limits.ts';
import { chunks } from './png-decoder.ts';
import { sniffSource } from './sniff.ts';
import { type ByteSource, concatenate, latin1 } from './source.ts';
import { readDirectories } from './tiff/directory.ts';

function unpack(packed: Uint8Array, name: string): Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of unpackedPieces(packed, name, 'zlib', 'text')) {
    pieces.push(piece);
    size += piece.length;
    checkTextSize(name, size);
  }
  return concatenate(pieces);
}

/** Editors that keep text may compress it, change its kind of chunk, or move it behind the pixels. */
function pngText(source: ByteSource, keyword: string): string | undefined {
  for (const { type, body } of chunks(source, 8)) {
    if (!['tEXt', 'zTXt', 'iTXt'].includes(type)) continue;
    const content = body();
    if (latin1(content.subarray(0, keyword.length + 1)) !== `${keyword}\0`) continue;
    const rest = content.subarray(keyword.length + 1);
    if (type === 'tEXt') return latin1(rest);
    if (type === 'zTXt') return latin1(unpack(rest.subarray(1), source.name));
    // Two bytes on compression, then a language and a translated keyword that each end in a zero.
    const text = rest.subarray(rest.indexOf(0, rest.indexOf(0, 2) + 1) + 1);
    return new TextDecoder().decode(rest[0] ? unpack(text, source.name) : text);
  }
  return undefined;
}

/** A PNG's text under `keyword`, or the description of a TIFF's first page. No pixels are read. */
export function readPictureText(source: ByteSource, keyword: string): string | undefined {
  const format = sniffSource(source);
  if (format === 'png') return pngText(source, keyword);
  if (format !== 'tiff') return undefined;
  return readDirectories(source)[0]?.text('description').replace(/\0+$/, '') || undefined;
}

// Unpacking one strip or tile. Every method stops at the size that the page's tags call for.

import { deflateRatio, inflate } from '../deflate.ts';
import { damaged, truncated } from '../source.ts';
import type { Directory } from './directory.ts';

function lzw(packed: Uint8Array, out: Uint8Array, name: string): number {
  const [clear, end, firstFree] = [256, 257, 258];
  // Each code stands for a run of bytes already written, so the table holds only where and how long.
  const starts = new Uint32Array(4096);
  const lengths = new Uint32Array(4096);
  let [free, width, held, heldBits, at, filled] = [firstFree, 9, 0, 0, 0, 0];
  while (filled < out.length) {
    for (; heldBits < width && at < packed.length; heldBits += 8) held = (held << 8) | packed[at++];
    if (heldBits < width) break;
    heldBits -= width;
    const code = (held >>> heldBits) & ((1 << width) - 1);
    if (code === end) break;
    if (code === clear) {
      [free, width] = [firstFree, 9];
      continue;
    }
    if (code >= free) throw damaged(name, 'its LZW data holds an unknown code');
    const start = filled;
    if (code < clear) out[filled++] = code;
    else for (let i = 0; i < lengths[code] && filled < out.length; i++) out[filled++] = out[starts[code] + i];
    if (free < 4096) {
      // The new entry is this run and the first byte of the next.
      starts[free] = start;
      lengths[free++] = filled - start + 1;
      if (free === 1 << width && width < 12) width++;
    }
  }
  return filled;
}

function packBits(packed: Uint8Array, out: Uint8Array): number {
  let filled = 0;
  for (let at = 0; at < packed.length - 1 && filled < out.length; ) {
    const control = packed[at++];
    if (control < 128) {
      const run = packed.subarray(at, at + Math.min(control + 1, out.length - filled));
      out.set(run, filled);
      at += run.length;
      filled += run.length;
    } else if (control > 128) {
      out.fill(packed[at++], filled, filled + 257 - control);
      filled += 257 - control;
    }
  }
  return filled;
}

/** A strip or tile, for the methods that decode pictures rather than bytes. */
export interface BlockShape {
  width: number;
  /** The most rows that it may hold. */
  height: number;
  samples: number;
  bits: number;
  directory: Directory;
}

export interface Codec {
  /** The most that it can shrink data by. A page that claims more is refused before memory is set aside. */
  bestRatio: number;
  /** Returns `size` bytes that the caller may change. */
  unpack(packed: Uint8Array, size: number, name: string, block: BlockShape): Uint8Array | Promise<Uint8Array>;
}

/** By the value of the Compression tag. */
export type Codecs = Record<number, Codec | undefined>;

function codec(bestRatio: number, fill: (packed: Uint8Array, out: Uint8Array, name: string) => number): Codec {
  return {
    bestRatio,
    unpack(packed: Uint8Array, size: number, name: string): Uint8Array {
      const out = new Uint8Array(size);
      const filled = fill(packed, out, name);
      if (filled < size) throw truncated(name, `a strip gives ${filled} of its ${size} bytes`);
      return out;
    },
  };
}

const deflate: Codec = { bestRatio: deflateRatio, unpack: (packed, size, name) => inflate(packed, size, name, 'zlib') };

export const codecs: Codecs = {
  1: codec(1, (packed, out) => {
    out.set(packed.subarray(0, out.length));
    return packed.length;
  }),
  5: codec(4096, lzw),
  8: deflate,
  32773: codec(64, packBits),
  32946: deflate,
};

export const otherCompressions: Record<number, string | undefined> = {
  2: 'CCITT fax',
  3: 'CCITT fax',
  4: 'CCITT fax',
  6: 'old-style JPEG',
  7: 'JPEG',
  34712: 'JPEG 2000',
  34887: 'LERC',
  34925: 'LZMA',
  50000: 'Zstandard',
  50001: 'WebP',
};

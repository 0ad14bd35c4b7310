/** The compressions of TIFF that need a library. Each loads on first use. */
import { bytesOf, zerosLike } from '../array.ts';
import { inflateAll } from '../deflate.ts';
import { InputError, messageOf } from '../errors.ts';
import { concatenate, damaged, latin1, truncated } from '../source.ts';
import type { BlockShape, Codec, Codecs } from '../tiff/compression.ts';

const RGB = 2;

/** Stops soon after `most` bytes, whatever the stream holds. */
async function zstandard(packed: Uint8Array, most: number): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  const stream = new (await import('fzstd')).Decompress((piece) => {
    length += piece.length;
    pieces.push(piece);
  });
  // Four bytes may stand for a block of 128 KiB.
  for (let at = 0; at < packed.length && length < most; at += 1024) stream.push(packed.subarray(at, at + 1024));
  return concatenate(pieces);
}

async function jpeg(
  packed: Uint8Array,
  name: string,
  { width, height, samples, bits, directory }: BlockShape,
): Promise<Uint8Array> {
  if (bits !== 8 || (samples !== 1 && samples !== 3)) {
    throw new InputError(
      `${name} is a TIFF with JPEG of ${samples} x ${bits} bits, which is not read. Save it with deflate.`,
    );
  }
  // The stream need not say whether its colours are RGB or YCbCr, so Adobe's marker is added to say what the tags do.
  const transform = Number(directory.values('photometric')[0] !== RGB);
  const marker = Uint8Array.of(0xff, 0xee, 0, 14, ...new TextEncoder().encode('Adobe'), 0, 100, 0, 0, 0, 0, transform);
  const tables = Uint8Array.from(directory.values('jpegTables')).subarray(2, -2);
  const whole = concatenate([packed.subarray(0, 2), marker, tables, packed.subarray(2)]);
  const { default: sharp } = await import('sharp');
  const image = sharp(whole, { limitInputPixels: width * height, ignoreIcc: true });
  const { data, info } = await image
    .toColourspace(samples === 1 ? 'b-w' : 'srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });
  if (info.width !== width) throw new Error(`it is ${info.width} pixels wide, not ${width}`);
  return new Uint8Array(data);
}

/** Its mask stands for NaN in floats, and for the alpha channel of a picture. */
async function lerc(
  packed: Uint8Array,
  name: string,
  { width, height, samples, bits }: BlockShape,
): Promise<Uint8Array> {
  const library = await import('lerc');
  await library.load();
  const most = 2 * width * height * samples * (bits / 8) + 4096;
  const isBare = latin1(packed.subarray(0, 5)) === 'Lerc2';
  const blob = isBare
    ? packed
    : packed[0] === 0x28 && packed[1] === 0xb5
      ? await zstandard(packed, most)
      : inflateAll(packed, most, name, 'zlib');
  const info = library.getBlobInfo(blob);
  const depth = info.depthCount;
  const stored = depth * info.bandCount;
  if (info.width !== width || info.height > height || ![samples, samples - 1].includes(stored))
    throw new Error('its size is wrong');
  const { pixels, mask, bandMasks } = library.decode(blob, { returnInterleaved: true });
  if (pixels[0].BYTES_PER_ELEMENT * 8 !== bits) throw new Error('its type is wrong');
  const out = zerosLike(pixels[0] as Uint8Array, width * info.height * samples);
  for (let i = 0; i < out.length; i++) {
    const [pixel, c] = [Math.floor(i / samples), i % samples];
    const band = Math.floor(c / depth);
    const isValid = (bandMasks?.[band] ?? mask)?.[pixel] !== 0;
    out[i] = !isValid ? Number.NaN : c === stored ? 255 : pixels[band][pixel * depth + (c % depth)];
  }
  return bytesOf(out);
}

function codec(
  what: string,
  decode: (packed: Uint8Array, name: string, block: BlockShape, size: number) => Promise<Uint8Array>,
): Codec {
  return {
    // All three can store a flat block of any size in a few bytes.
    bestRatio: Number.MAX_SAFE_INTEGER,
    async unpack(packed, size, name, block) {
      const bytes = await decode(packed, name, block, size).catch((error) => {
        throw error instanceof InputError
          ? error
          : damaged(name, `its ${what} data cannot be unpacked (${messageOf(error).split('\n')[0]})`);
      });
      if (bytes.length < size) throw truncated(name, `a strip gives ${bytes.length} of its ${size} bytes`);
      return bytes.subarray(0, size);
    },
  };
}

export const nodeCodecs: Codecs = {
  7: codec('JPEG', jpeg),
  34887: codec('LERC', lerc),
  50000: codec('Zstandard', (packed, _name, _block, size) => zstandard(packed, size)),
};

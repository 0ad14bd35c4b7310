// JPEG, WebP and GIF, through sharp. PNG and TIFF never come here: sharp would cut them to 8 bits.
import sharp from 'sharp';
import { messageOf } from '../errors.ts';
import type { Frames, Layout } from '../frames.ts';
import type { StoredImage } from '../image.ts';
import { checkImageSize, checkLimit } from '../limits.ts';
import { type ByteSource, damaged, truncated } from '../source.ts';

export async function openPhoto(source: ByteSource): Promise<Frames> {
  const { name } = source;
  const bytes = source.read(0, source.size);
  const fail = (error: unknown): never => {
    const reason = messageOf(error).split('\n')[0];
    throw (/premature end/i.test(reason) ? truncated : damaged)(name, reason);
  };
  // Our own limits are checked below. Colour profiles are ignored, as for every other format.
  const options = { limitInputPixels: false, ignoreIcc: true, autoOrient: true };
  const metadata = await sharp(bytes, options).metadata().catch(fail);
  const { width, height } = metadata.autoOrient;
  const isGrey = metadata.channels < 3;
  const channels = (isGrey ? 1 : 3) + (metadata.hasAlpha ? 1 : 0);
  const count = metadata.pages ?? 1;
  checkImageSize(name, width, height, channels);
  checkLimit(name, count, 'pages', 'frames', 'Split it.');
  return {
    count,
    origin: 'picture',
    layout: (): Layout => ({ width, height, channels, type: 'uint8' }),
    async read(page: number): Promise<StoredImage> {
      const image = sharp(bytes, { ...options, page }).toColourspace(isGrey ? 'b-w' : 'srgb');
      const { data, info } = await image.raw().toBuffer({ resolveWithObject: true }).catch(fail);
      return { data: new Uint8Array(data), size: [info.width, info.height], channels: info.channels };
    },
  };
}

/** PGM and PPM, binary or plain, of 8 or 16 bits. Values are taken as stored, whatever their stated maximum. */
import type { NumericArray } from './array.ts';
import type { Frames, Layout } from './frames.ts';
import { checkImageSize, checkLimit } from './limits.ts';
import { bytesPerSample } from './samples.ts';
import { type ByteSource, damaged, latin1 } from './source.ts';
import { parseSamples, storedArray } from './stored.ts';

const HEADER_BYTES = 4096;
const gap = String.raw`(?:\s|#[^\r\n]*[\r\n])+`;
const header = new RegExp(String.raw`^\s*P([2356])${gap}(\d+)${gap}(\d+)${gap}(\d+)\s`);

export function openNetpbm(source: ByteSource): Frames {
  const { name } = source;
  const pages: { layout: Layout; read(): NumericArray }[] = [];
  // A binary file may hold one picture after another.
  for (let at = 0; at < source.size; ) {
    const rest = latin1(source.read(at, Math.min(HEADER_BYTES, source.size - at)));
    if (pages.length > 0 && !rest.trim()) break;
    const match = header.exec(rest);
    const [kind, width, height, most] = match?.slice(1).map(Number) ?? [];
    if (!match || most < 1 || most > 65_535)
      throw damaged(name, `the header of picture ${pages.length + 1} is not valid`);
    const layout: Layout = { width, height, channels: kind % 3 ? 1 : 3, type: most > 255 ? 'uint16' : 'uint8' };
    checkImageSize(name, width, height, layout.channels);
    const [start, count] = [at + match[0].length, width * height * layout.channels];
    const binary = kind > 3 && storedArray(source, start, [count], layout.type, false);
    const read = (): NumericArray =>
      binary ? binary.read(0, count) : parseSamples(source.read(start, source.size - start), count, layout.type, name);
    checkLimit(name, pages.push({ layout, read }), 'pages', 'or more pictures', 'Split it.');
    at = binary ? start + count * bytesPerSample(layout.type) : source.size;
  }
  return {
    count: pages.length,
    origin: 'picture',
    layout: (index) => pages[index].layout,
    async read(index) {
      const { width, height, channels } = pages[index].layout;
      return { data: pages[index].read(), size: [width, height], channels };
    },
  };
}

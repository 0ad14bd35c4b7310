import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, test, vi } from 'vitest';
import { colourSpaces } from '../../formats/colour-spaces.ts';
import { writeAnimation } from '../../formats/node/animation.ts';
import { writeAtomic } from '../../formats/node/files.ts';
import { decodeAnyImages as decodeTiff } from '../../formats/node/images.ts';
import { streamPng } from '../../formats/node/png-stream.ts';
import { readPictureText } from '../../formats/picture-text.ts';
import { concatenate, memorySource } from '../../formats/source.ts';
import { streamTiff } from '../../formats/tiff/encoder.ts';
import { expectClose } from '../support/arrays.ts';
import { need, needPython, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

async function* inPieces(data, length) {
  for (let at = 0; at < data.length; at += length) yield data.subarray(at, at + length);
}

async function joined(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return concatenate(all);
}

describe('streamed pictures', () => {
  test('hold their values and text, however the values are cut up', async () => {
    const size = fc.integer({ min: 1, max: 9 });
    const property = fc.asyncProperty(
      size,
      size,
      fc.constantFrom(1, 3, 4),
      size,
      async (width, height, channels, cut) => {
        const data = Uint8Array.from({ length: width * height * channels }, (_, i) => i * i * 37);
        const shape = { width, height, channels };
        const text = 'x'.repeat(cut);
        const png = await joined(streamPng(shape, inPieces(data, cut), { note: text }));
        const decoded = sharp(png).toColourspace(channels === 1 ? 'b-w' : 'srgb');
        expect([...(await decoded.raw().toBuffer())]).toEqual([...data]);
        const tiff = await joined(
          streamTiff({ ...shape, height: 1, type: 'uint8' }, height, inPieces(data, cut), text),
        );
        expect(concatenate((await decodeTiff(tiff, 'a')).map((page) => page.data))).toEqual(data);
        for (const bytes of [png, tiff]) expect(readPictureText(memorySource(bytes, 'a'), 'note')).toBe(text);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test('refuse too few values', async () => {
    const shape = { width: 2, height: 2, channels: 1, type: 'uint8' };
    await expect(joined(streamPng(shape, inPieces(new Uint8Array(3), 2)))).rejects.toThrow('do not fill');
    await expect(joined(streamTiff(shape, 1, inPieces(new Uint8Array(3), 2)))).rejects.toThrow('need 4 bytes');
  });

  test('Python reads our TIFF and BigTIFF, and we read the text that Pillow packs', async (context) => {
    const python = needPython(context, 'tifffile', 'PIL');
    const layout = { width: 3, height: 1, channels: 3, type: 'uint8' };
    const data = Uint8Array.from({ length: 27 }, (_, i) => i);
    await writeAtomic(join(folder, 'small.tif'), streamTiff(layout, 3, inPieces(data, 4), 'small'));
    // The pixels of the large file are left as a hole, which takes no room on disk.
    const page = new Uint8Array(2 ** 24);
    const pages = (async function* () {
      for (let i = 0; i < 300; i++) yield page;
    })();
    const file = openSync(join(folder, 'big.tif'), 'w');
    let at = 0;
    for await (const piece of streamTiff({ ...layout, width: 4096, height: 4096, channels: 1 }, 300, pages, 'big')) {
      if (piece !== page) writeSync(file, piece, 0, piece.length, at);
      at += piece.length;
    }
    closeSync(file);
    const source = `
import json, os, sys, tifffile
from PIL import Image, PngImagePlugin
os.chdir(sys.argv[1])
info = PngImagePlugin.PngInfo()
info.add_text("z", "packed", zip=True)
info.add_itxt("i", "\\u00b5 packed", lang="en", tkey="k", zip=True)
Image.new("L", (1, 1)).save("text.png", pnginfo=info)
small, big = tifffile.TiffFile("small.tif"), tifffile.TiffFile("big.tif")
print(json.dumps([small.asarray().ravel().tolist(), small.pages[0].description, small.is_bigtiff,
                  big.is_bigtiff, big.pages[0].description, big.pages[299].dataoffsets[0]]))`;
    expect(python(source, folder)).toEqual([[...data], 'small', false, true, 'big', 16 + 299 * 2 ** 24]);
    const png = memorySource(readFileSync(join(folder, 'text.png')), 'text.png');
    expect(['z', 'i', 'other'].map((key) => readPictureText(png, key))).toEqual(['packed', 'µ packed', undefined]);
  });
});

describe('animations', () => {
  const film = { width: 15, height: 9, channels: 3, frames: 3, fps: 30 };
  const colours = [
    [200, 30, 30],
    [30, 200, 30],
    [30, 30, 200],
  ];
  const frames = () => inPieces(Uint8Array.from(colours.flatMap((colour) => Array(135).fill(colour).flat())), 100);

  test.each(['gif', 'webp'])('a %s loops through its frames at the right rate', async (format) => {
    const path = join(folder, `film.${format}`);
    await writeAnimation(path, film, frames());
    const { pages, loop, delay } = await sharp(path).metadata();
    expect([pages, loop, delay.reduce((a, b) => a + b)]).toEqual([3, 0, 100]);
    for (const [page, colour] of colours.entries()) {
      expectClose((await sharp(path, { page }).raw().toBuffer()).subarray(0, 3), colour, 6);
    }
  });

  test('an MP4 of odd size plays its frames in their colours', async (context) => {
    need(context, spawnSync('ffmpeg', ['-version']).status === 0, 'ffmpeg is not installed');
    const path = join(folder, 'film.mp4');
    await writeAnimation(path, film, frames());
    const { stdout } = spawnSync('ffmpeg', ['-i', path, '-f', 'rawvideo', '-pix_fmt', 'rgb24', '-']);
    expect(stdout.length).toBe(3 * 16 * 10 * 3);
    for (const [i, colour] of colours.entries()) expectClose(stdout.subarray(480 * i, 480 * i + 3), colour, 6);
  });

  test('what cannot be made is refused, and nothing is left', async () => {
    const path = join(folder, 'none.mp4');
    vi.stubEnv('PATH', folder);
    await expect(writeAnimation(path, film, frames()).finally(vi.unstubAllEnvs)).rejects.toThrow('needs ffmpeg');
    expect(existsSync(path)).toBe(false);
    await expect(writeAnimation(join(folder, 'a.gif'), { ...film, frames: 1e7 }, frames())).rejects.toThrow('limit');
  });
});

test('colour spaces give the published values of the primaries', () => {
  expectClose(colourSpaces.hsv(0, 255, 0), [60, 255, 255], 0);
  expectClose(colourSpaces.hsv(100, 50, 200), [130, 191.25, 200], 1e-9);
  expectClose(colourSpaces.hls(255, 0, 255), [150, 127.5, 255], 0);
  // sRGB red is L* 53.24, a* 80.09, b* 67.20, u* 175.01, v* 37.76.
  expectClose(colourSpaces.lab(255, 0, 0), [2.55 * 53.24, 128 + 80.09, 128 + 67.2], 0.1);
  expectClose(colourSpaces.luv(255, 0, 0), [2.55 * 53.24, (255 * 309.01) / 354, (255 * 177.76) / 262], 0.15);
  for (const convert of Object.values(colourSpaces)) expect(convert(0, 0, 0).every(Number.isFinite)).toBe(true);
});

/** Writes 8-bit frames as a looping GIF or WebP (through sharp), or as MP4 (through the system's ffmpeg). */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import sharp, { type Channels } from 'sharp';
import { InputError } from '../errors.ts';
import { checkWritable, writeAtomic } from './files.ts';

export interface Film {
  width: number;
  height: number;
  /** 1, 3 or 4. */
  channels: number;
  frames: number;
  fps: number;
}

export const animationExtension = /\.(gif|webp|mp4)$/i;

/** sharp needs every frame in memory at once. */
const maxPixelsInMemory = 2 ** 27;
const maxSide = 16_383;
/** Browsers slow a GIF down to 10 frames a second if it asks for more than this. */
const maxGifRate = 50;

async function encodeLoop(format: string, film: Film, pieces: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const { width, height, channels, frames, fps } = film;
  const all = new Uint8Array(width * height * channels * frames);
  let filled = 0;
  for await (const piece of pieces) {
    all.set(piece, filled);
    filled += piece.length;
  }
  // Delays are whole ticks. Rounding the running time, not each delay, keeps the mean rate right.
  const tick = format === '.gif' ? 10 : 1;
  const timeOf = (frame: number): number => tick * Math.round((1000 * frame) / fps / tick);
  const timing = { loop: 0, delay: Array.from({ length: frames }, (_, i) => timeOf(i + 1) - timeOf(i)) };
  const raw = { width, height: height * frames, channels: channels as Channels, pageHeight: height };
  const image = sharp(all, { raw, limitInputPixels: false });
  const encoder =
    format === '.gif' ? image.gif({ ...timing, effort: 3 }) : image.webp({ ...timing, quality: 90, effort: 2 });
  return encoder.toBuffer();
}

function ffmpegArguments({ width, height, channels, fps }: Film, file: string): string[] {
  const layout = { 1: 'gray', 3: 'rgb24', 4: 'rgba' }[channels];
  const input = `-v error -f rawvideo -pix_fmt ${layout} -s ${width}x${height} -r ${fps} -i pipe:0`;
  // Players want 4:2:0, which needs even sides, and show the right colours only if the matrix is named.
  const filter = 'scale=ceil(iw/2)*2:ceil(ih/2)*2:out_color_matrix=bt709,format=yuv420p';
  const colours = '-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1';
  return [...`${input} -vf ${filter} ${colours} -crf 17 -movflags +faststart`.split(' '), file];
}

async function writeMp4(path: string, film: Film, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'fieldcast-'));
  try {
    const file = join(folder, 'film.mp4');
    const ffmpeg = spawn('ffmpeg', ffmpegArguments(film, file), { stdio: ['pipe', 'ignore', 'pipe'] });
    await once(ffmpeg, 'spawn').catch(() => {
      throw new InputError(`${path} needs ffmpeg, which is not on the PATH: install it, or write .webp or .gif.`);
    });
    let complaint = '';
    ffmpeg.stderr.on('data', (text) => {
      complaint += text;
    });
    const [ended, fed] = await Promise.allSettled([once(ffmpeg, 'close'), pipeline(pieces, ffmpeg.stdin)]);
    const hasFailed = ended.status === 'rejected' || ended.value[0] !== 0;
    // A broken pipe only echoes ffmpeg's own failure.
    if (fed.status === 'rejected' && !(hasFailed && complaint)) throw fed.reason;
    if (hasFailed) {
      throw new InputError(`ffmpeg could not make ${path} (${complaint.trim().split('\n')[0]}): write .webp or .gif.`);
    }
    await writeAtomic(path, createReadStream(file));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** `pieces` are the values of all frames in order. None is asked for until the film is known to be possible. */
export async function writeAnimation(path: string, film: Film, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  const { width, height, frames, fps } = film;
  const format = extname(path).toLowerCase();
  if (!animationExtension.test(path)) throw new InputError(`${path} is an animation: end it in .gif, .webp or .mp4.`);
  if (Math.max(width, height) > maxSide) {
    throw new InputError(`${path} would be ${width} x ${height}; the limit is ${maxSide} a side. Use a smaller size.`);
  }
  await checkWritable(path);
  if (format === '.mp4') return writeMp4(path, film, pieces);
  if (width * height * frames > maxPixelsInMemory) {
    throw new InputError(
      `${path} would hold ${frames} frames of ${width} x ${height}; the limit is ${maxPixelsInMemory} pixels. ` +
        'Use fewer or smaller frames, or write .mp4.',
    );
  }
  if (format === '.gif' && fps > maxGifRate) {
    throw new InputError(`${path} cannot play at ${fps} frames a second: use ${maxGifRate} or fewer, or write .webp.`);
  }
  await writeAtomic(path, await encodeLoop(format, film, pieces));
}

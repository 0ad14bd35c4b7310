/** The frames of a video, through the ffmpeg on the PATH. */
import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { InputError } from '../errors.ts';
import type { Frames, Layout, OpenOptions } from '../frames.ts';
import type { StoredImage } from '../image.ts';
import { checkImageSize, checkLimit } from '../limits.ts';
import { bytesPerSample, decodeSamples } from '../samples.ts';
import { type ByteSource, damaged, headOf, latin1, truncated } from '../source.ts';

/** Frames are decoded this many bytes at a time, each time from the start. */
const BATCH_BYTES = 2 ** 27;

interface Stream {
  width: number;
  height: number;
  pix_fmt?: string;
  nb_read_packets?: string;
  side_data_list?: { rotation?: number }[];
}

export function openVideo(source: ByteSource, { onNote }: OpenOptions): Frames {
  const { name } = source;
  const head = latin1(headOf(source, 4));
  // The container is named, and only files may be opened, so that the content cannot send ffmpeg anywhere else.
  const container = head === 'RIFF' ? 'avi' : head === '\x1aE\xdf\xa3' ? 'matroska' : 'mov';
  const input = ['-v', 'error', '-protocol_whitelist', 'file', '-f', container, '-i', `file:${resolve(name)}`];
  function run(program: string, words: string[], maxBuffer = 2 ** 20): Buffer {
    const { error, status, stdout, stderr } = spawnSync(program, [...input, ...words], {
      maxBuffer,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    if (error && 'code' in error && error.code === 'ENOENT') {
      throw new InputError(
        `${name} is a video, and ${program} is not on the PATH. Install ffmpeg, or give the frames as pictures.`,
      );
    }
    if (status !== 0) throw damaged(name, `${program} reports "${String(stderr).trim().split('\n')[0].slice(0, 200)}"`);
    return stdout;
  }
  const probed = run('ffprobe', ['-select_streams', 'V:0', '-count_packets', '-show_streams', '-of', 'json']);
  const stream: Stream | undefined = JSON.parse(String(probed)).streams?.[0];
  const count = Number(stream?.nb_read_packets);
  if (!stream || !count) throw new InputError(`${name} holds no video frames. Give a video, or pictures.`);
  checkLimit(name, count, 'pages', 'frames', 'Cut it with ffmpeg.');
  const isTurned = stream.side_data_list?.some(({ rotation = 0 }) => Math.abs(rotation) % 180 === 90);
  const [width, height] = isTurned ? [stream.height, stream.width] : [stream.width, stream.height];
  const stored = stream.pix_fmt ?? '';
  const isDeep = /(9|1[0246]|48|64)[lb]e$/.test(stored);
  const isGrey = stored.startsWith('gray');
  if (isDeep && !isGrey) onNote?.(`Its colours (${stored}) are read as 8 bits. Export 16-bit PNGs to keep more.`, name);
  const layout: Layout = { width, height, channels: isGrey ? 1 : 3, type: isGrey && isDeep ? 'uint16' : 'uint8' };
  checkImageSize(name, width, height, layout.channels);
  const pixels = isGrey ? (isDeep ? 'gray16le' : 'gray') : 'rgb24';
  const frameBytes = width * height * layout.channels * bytesPerSample(layout.type);
  const perBatch = Math.max(1, Math.floor(BATCH_BYTES / frameBytes));

  let batch: { first: number; bytes: Buffer } | undefined;
  async function read(index: number): Promise<StoredImage> {
    const first = index - (index % perBatch);
    if (batch?.first !== first) {
      const chosen = `-map 0:V:0 -vf select=gte(n\\,${first}) -vsync passthrough -frames:v ${perBatch}`.split(' ');
      const output = ['-sws_flags', 'accurate_rnd+full_chroma_int', '-pix_fmt', pixels, '-f', 'rawvideo', '-'];
      batch = { first, bytes: run('ffmpeg', [...chosen, ...output], perBatch * frameBytes + 2 ** 20) };
    }
    const bytes = batch.bytes.subarray((index - first) * frameBytes, (index - first + 1) * frameBytes);
    if (bytes.length < frameBytes) throw truncated(name, `frame ${index + 1} of ${count} cannot be decoded`);
    return { data: decodeSamples(bytes, layout.type), size: [width, height], channels: layout.channels };
  }
  return { count, origin: 'picture', layout: () => layout, read };
}

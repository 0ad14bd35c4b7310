/** Uncompressed sound: RIFF WAVE with integer or floating-point samples. */

import { bytesOf } from './array.ts';
import { InputError } from './errors.ts';
import { decodeSamples } from './samples.ts';
import { type ByteSource, concatenate, damaged, latin1, latin1Bytes, memorySource, viewOf } from './source.ts';

export interface Sound {
  /** Channels interleaved. Full scale is -1 to 1. */
  data: Float32Array;
  channels: number;
  /** Samples per second. */
  sampleRate: number;
}

const INTEGER = 1;
const FLOAT = 3;
const EXTENSIBLE = 0xfffe;
/** What programs that write to a pipe put in place of a length that they cannot know yet: ffmpeg's and SoX's. */
const UNKNOWN_LENGTHS = [0xffffffff, 0x7ffff000];

export function isWav(bytes: Uint8Array): boolean {
  return /^(RIFF|RIFX|RF64)....WAVE/s.test(latin1(bytes.subarray(0, 12)));
}

function findChunk(source: ByteSource, id: string): Uint8Array {
  for (let at = 12; at + 8 <= source.size; ) {
    const length = viewOf(source.read(at + 4, 4)).getUint32(0, true);
    if (latin1(source.read(at, 4)) === id) {
      return source.read(at + 8, UNKNOWN_LENGTHS.includes(length) ? source.size - at - 8 : length);
    }
    at += 8 + length + (length % 2);
  }
  throw damaged(source.name, `it has no "${id.trim()}" chunk`);
}

/** Samples of `size` bytes each. Only 8-bit ones are unsigned. */
function decodeIntegers(bytes: Uint8Array, size: number): Float32Array {
  return new Float32Array(bytes.length / size).map((_, i) => {
    if (size === 1) return (bytes[i] - 128) / 128;
    let value = 0;
    for (let byte = 0; byte < size; byte++) value |= bytes[i * size + byte] << (8 * (4 - size + byte));
    return value / 2 ** 31;
  });
}

export function decodeWav(bytes: Uint8Array, name: string): Sound {
  const remedy = 'Save it as 16-bit PCM WAV.';
  if (!isWav(bytes) || latin1(bytes.subarray(0, 4)) !== 'RIFF') {
    throw new InputError(`${name} is not a plain WAV file. ${remedy}`);
  }
  const source = memorySource(bytes, name);
  const header = viewOf(findChunk(source, 'fmt '));
  if (header.byteLength < 16) throw damaged(name, 'its format chunk is too short');
  const [tag, channels, frameBytes] = [0, 2, 12].map((at) => header.getUint16(at, true));
  const encoding = tag === EXTENSIBLE && header.byteLength >= 26 ? header.getUint16(24, true) : tag;
  const sampleRate = header.getUint32(4, true);
  const size = frameBytes / channels;
  if (encoding !== INTEGER && encoding !== FLOAT) {
    throw new InputError(`${name} is compressed (WAV format ${encoding}), which is not read. ${remedy}`);
  }
  if (!(encoding === FLOAT ? [4, 8] : [1, 2, 3, 4]).includes(size) || sampleRate === 0) {
    throw damaged(name, `it claims ${channels} channel(s) in ${frameBytes} bytes at ${sampleRate} Hz`);
  }
  const chunk = findChunk(source, 'data');
  const stored = chunk.subarray(0, chunk.length - (chunk.length % frameBytes));
  if (stored.length === 0) throw new InputError(`${name} holds no sound. Record or save it again.`);
  const data =
    encoding === FLOAT
      ? Float32Array.from(decodeSamples(stored, size === 4 ? 'float32' : 'float64'))
      : decodeIntegers(stored, size);
  return { data, channels, sampleRate };
}

/** 16-bit PCM, which every player opens. Values beyond full scale are clipped. */
export function encodeWav({ data, channels, sampleRate }: Sound): Uint8Array {
  const samples = bytesOf(
    Int16Array.from(data, (value) => Math.max(-32768, Math.min(32767, Math.round(value * 32768)))),
  );
  const long = (...values: number[]): Uint8Array => bytesOf(Uint32Array.from(values));
  const short = (...values: number[]): Uint8Array => bytesOf(Uint16Array.from(values));
  const format = [short(INTEGER, channels), long(sampleRate, 2 * channels * sampleRate), short(2 * channels, 16)];
  const chunk = (id: string, ...parts: Uint8Array[]): Uint8Array => {
    const content = concatenate(parts);
    return concatenate([latin1Bytes(id), long(content.length), content]);
  };
  return chunk('RIFF', latin1Bytes('WAVE'), chunk('fmt ', ...format), chunk('data', samples));
}

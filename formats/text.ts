import { InputError, messageOf } from './errors.ts';
import { checkLimit, checkTextSize } from './limits.ts';
import { checkNotPyTorch, sniff } from './sniff.ts';
import { damaged, latin1, latin1Bytes } from './source.ts';

/** Windows-1252 differs from Latin-1 only in bytes 0x80 to 0x9f, which Node's own decoder gets wrong. */
const windows1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** By the byte-order mark or, without one, by the zero byte that UTF-16 gives each ASCII character. */
function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  for (const [i, byte] of sample.entries()) if (byte === 0) zeros[i % 2]++;
  if (zeros[1] > sample.length / 4 && zeros[0] < zeros[1] / 8) return 'utf-16le';
  return zeros[0] > sample.length / 4 && zeros[1] < zeros[0] / 8 ? 'utf-16be' : undefined;
}

/** Stands for a byte of an unknown encoding. */
export const UNREADABLE = '\ufffd';

/** Western text has few accents in a row and never pairs them as UTF-8 does. Other text would come out garbled. */
function decodeWestern(bytes: Uint8Array): string | undefined {
  const text = latin1(bytes);
  if (/[\xc2\xc3\xce][\x80-\xbf]|[\x80-\x9f\xa1-\xff]{4}/.test(text)) return undefined;
  return text.replace(/[\x80-\x9f]/g, (char) => windows1252[char.charCodeAt(0) - 0x80]);
}

/** Each run of bytes beyond ASCII as UTF-8 if it is that, and a lone µ or °, which many code pages share, as itself. */
function decodeMixed(bytes: Uint8Array): string {
  const decoder = new TextDecoder();
  return latin1(bytes).replace(/[\x80-\xff]+/g, (run) => (/^[µ°]$/.test(run) ? run : decoder.decode(latin1Bytes(run))));
}

export function unknownEncoding(text: string, name: string): InputError {
  const line = lineAt(text, text.indexOf(UNREADABLE));
  return new InputError(
    `${name}, line ${line} is not UTF-8, and the file is not Windows-1252 either. Save it as UTF-8.`,
  );
}

function lineAt(text: string, position: number): number {
  return text.slice(0, position).split(/\r\n?|\n/).length;
}

interface DecodedText {
  text: string;
  encoding: 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252' | 'unknown';
}

function decodeAnyEncoding(bytes: Uint8Array, name: string): DecodedText {
  const encoding = utf16Order(bytes) ?? 'utf-8';
  try {
    return { text: new TextDecoder(encoding, { fatal: true }).decode(bytes), encoding };
  } catch {
    if (encoding !== 'utf-8') throw damaged(name, `it starts as ${encoding.toUpperCase()} text but does not go on so`);
    const western = latin1(bytes.subarray(0, 3)) === '\xef\xbb\xbf' ? undefined : decodeWestern(bytes);
    return western ? { text: western, encoding: 'windows-1252' } : { text: decodeMixed(bytes), encoding: 'unknown' };
  }
}

/** `decodeText`, for a caller that tells the user when the encoding was a guess, and can do without some words. */
export function decodeWithEncoding(bytes: Uint8Array, name: string): DecodedText {
  checkNotPyTorch(bytes, name);
  checkTextSize(name, bytes.length);
  const format = sniff(bytes);
  if (format) throw new InputError(`${name} is in ${format.toUpperCase()} format, but text is needed here.`);
  const { text, encoding } = decodeAnyEncoding(bytes, name);
  if (text.includes('\0')) throw new InputError(`${name} holds zero bytes, so it is not text. Save it as UTF-8 text.`);
  // Joined files carry further marks, and DOS programs end with Ctrl-Z.
  return { text: text.replaceAll('\ufeff', '').replaceAll('\x1a', ''), encoding };
}

/** Text in UTF-8 or UTF-16, with or without a byte-order mark, or else in Windows-1252. */
export async function decodeText(bytes: Uint8Array, name: string): Promise<string> {
  const { text, encoding } = decodeWithEncoding(bytes, name);
  if (encoding === 'unknown' && text.includes(UNREADABLE)) throw unknownEncoding(text, name);
  return text;
}

function depthOf(json: string): number {
  let [depth, deepest, inString] = [0, 0, false];
  for (let i = 0; i < json.length; i++) {
    const char = json[i];
    if (char === '"') inString = !inString;
    else if (inString) i += char === '\\' ? 1 : 0;
    else if (char === '[' || char === '{') deepest = Math.max(deepest, ++depth);
    else if (char === ']' || char === '}') depth--;
  }
  return deepest;
}

export async function decodeJson(bytes: Uint8Array, name: string): Promise<unknown> {
  const text = await decodeText(bytes, name);
  if (!text.trim()) throw new InputError(`${name} is empty, but JSON is needed here.`);
  checkLimit(name, depthOf(text), 'nesting', 'levels of nesting', 'Flatten it.');
  try {
    return JSON.parse(text);
  } catch (error) {
    const reason = messageOf(error).replace(/\s+/g, ' ');
    const position = /position (\d+)/.exec(reason);
    const where = position ? ` at line ${lineAt(text, Number(position[1]))}` : '';
    throw new InputError(
      `${name} is not valid JSON${where}: ${reason}. JSON has double quotes, and no comments, trailing commas or NaN.`,
    );
  }
}

import { expect, test } from 'vitest';
import { colormap, colormapNames } from '../../formats/colormap.ts';
import { decodeJson, decodeText } from '../../formats/text.ts';
import { needPython } from '../support/needs.ts';
import { expectRefusal, utf8 } from './helpers.ts';

test('every encoding that Python writes gives the same text', async (context) => {
  const text = 'price € “µ” at 20 °C, Œuvre\r\n';
  const encodings = ['utf-8', 'utf-8-sig', 'utf-16', 'utf-16-le', 'utf-16-be', 'cp1252'];
  const files = needPython(context, 'json')(
    'import json, sys; print(json.dumps([list(sys.argv[1].encode(e)) for e in sys.argv[2:]]))',
    text,
    ...encodings,
  );
  for (const bytes of files) expect(await decodeText(Uint8Array.from(bytes), 'a.txt')).toBe(text);
});

test('text that would come out garbled is refused', async () => {
  const cyrillic = Uint8Array.of(0x61, 0x0a, 0xd0, 0xee, 0xe4, 0xee);
  await expectRefusal(() => decodeText(cyrillic, 'a.txt'), 'a.txt, line 2', 'UTF-8');
  await expectRefusal(() => decodeText(Uint8Array.of(...utf8('café\n\n'), 0xe9), 'a.txt'), 'line 3');
  await expectRefusal(() => decodeText(Uint8Array.of(0xff, 0xfe, 0x61), 'a.txt'), 'UTF-16');
  await expectRefusal(() => decodeText(utf8('abcdefgh\0'), 'a.txt'), 'not text');
});

test('JSON with a byte-order mark, CRLF and 1e-4', async () => {
  const text = '\ufeff{\r\n"rate": 1e-4, "name": "[[\\"{"\r\n}\r\n';
  for (const bytes of [utf8(text), Buffer.from(text, 'utf16le')]) {
    expect(await decodeJson(bytes, 'a.json')).toEqual({ rate: 0.0001, name: '[["{' });
  }
});

test('bad JSON names the line', async () => {
  await expectRefusal(() => decodeJson(utf8('{\n"a": 1,\n}'), 'a.json'), 'a.json', 'line 3');
  await expectRefusal(() => decodeJson(utf8(' \n'), 'a.json'), 'empty');
});

test('colour maps have 256 entries, and the sequential ones only get lighter', async () => {
  for (const name of colormapNames) expect(colormap(name)).toHaveLength(768);
  expect(Array.from(colormap('gray').filter((_, i) => i % 3 === 0))).toEqual(Array.from({ length: 256 }, (_, i) => i));
  for (const name of ['viridis', 'inferno']) {
    const map = colormap(name);
    const luma = (i) => 0.299 * map[3 * i] + 0.587 * map[3 * i + 1] + 0.114 * map[3 * i + 2];
    for (let i = 8; i < 256; i++) expect(luma(i)).toBeGreaterThan(luma(i - 8));
  }
  await expectRefusal(() => colormap('jet'), 'jet', 'viridis');
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { checkConfig, decodeConfig, nearest } from '../../formats/config.ts';
import { InputError } from '../../formats/errors.ts';

const read = (text, encoding = 'utf8') => decodeConfig(Buffer.from(text, encoding), 'a.yml');
const sample = 'lr: 1e-4 # rate\nbias: True\nwidths: [[64, 128], 32]\nbatch: 256 * 128\nname: café\n';
const values = { lr: 0.0001, bias: true, widths: [[64, 128], 32], batch: '256 * 128', name: 'café' };

describe('decodeConfig', () => {
  test.each([
    ['plain', sample, 'utf8'],
    ['a byte-order mark', `\ufeff${sample}`, 'utf8'],
    ['UTF-16 and CRLF', `\ufeff${sample.replaceAll('\n', '\r\n')}`, 'utf16le'],
    ['Windows-1252', sample, 'latin1'],
    ['CR alone', sample.replaceAll('\n', '\r'), 'utf8'],
    ['no-break spaces', sample.replaceAll(': ', ':\u00a0'), 'utf8'],
    ['JSON indented with tabs', JSON.stringify(values, null, '\t'), 'utf8'],
  ])('reads %s', async (_, text, encoding) => {
    expect(await read(text, encoding)).toEqual({ values, warnings: [] });
  });

  test('follows aliases and merges, and takes Python tags as plain data', async () => {
    const config = await read('a: &a {x: 1}\nb: {<<: *a, y: 2}\nc: !!python/tuple [1, 2]');
    expect(config.values).toEqual({ a: { x: 1 }, b: { x: 1, y: 2 }, c: [1, 2] });
  });

  test('uses the last of a repeated key, and says so', async () => {
    expect(await read('a: 1\na: 2')).toEqual({ values: { a: 2 }, warnings: [expect.stringMatching(/line 2 .*"a"/)] });
  });

  const doublings = Array.from({ length: 40 }, (_, i) => `k${i + 1}: &k${i + 1} [*k${i}, *k${i}]`).join('\n');
  test.each([
    ['# nothing', /is empty/],
    ['- 1', /holds \[1\], not settings/],
    ['a: 1\nb: [1, 2\nc: 3', /at line 3/],
    ['a: 1\n---\nb: 2', /second document/],
    ['a: *missing', /alias/],
    ['a: &a [*a]', /alias/],
    [`k0: &k0 [1]\n${doublings}`, /alias/],
    [`a: ${'['.repeat(50_000)}`, /levels of nesting; the limit is 64/],
    ['#'.repeat(300_000), /bytes; the limit/],
  ])('refuses bad file %#', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });

  test('any text gives settings or an InputError', async () => {
    const pieces = fc.constantFrom(...'a|: |\n|  |[|]|{|}|,|&x |*x|- |? |"|1e3|<<|!!set |#'.split('|'));
    const property = fc.asyncProperty(fc.array(pieces, { maxLength: 14, size: 'max' }), async (parts) => {
      const result = await read(parts.join('')).catch((error) => error);
      expect(result instanceof InputError || 'values' in result).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('checkConfig', () => {
  const rules = { lr: z.number().positive().describe('a number above 0'), hidden_layers: z.int() };

  test('warns of an unknown key with the nearest known one, and skips a blank value', async () => {
    expect(checkConfig(await read('lr: 2\nhidden_layers:\nhiden_layer: 3'), rules, 'a.yml')).toEqual({
      values: { lr: 2 },
      warnings: ['a.yml: the key "hiden_layer" is unknown and ignored. The nearest is "hidden_layers".'],
    });
    expect(nearest('OMEGA0', ['model', 'omega_0', 'hidden_omega_0'])).toBe('omega_0');
  });

  test('takes quoted numbers, yes and no where the rule wants them, and only there', async () => {
    const mixed = { a: z.array(z.number()), b: z.boolean(), c: z.string() };
    const { values } = checkConfig(await read('a: ["1e-4", 10_000]\nb: no\nc: no'), mixed, 'a.yml');
    expect(values).toEqual({ a: [0.0001, 10_000], b: false, c: 'no' });
  });

  test('names the key, the value and the remedy', async () => {
    const config = await read('lr: 0,001');
    expect(() => checkConfig(config, rules, 'a.yml')).toThrow('a.yml: lr is "0,001": give a number above 0.');
  });
});

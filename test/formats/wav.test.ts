import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../formats/errors.ts';
import { decodeWav, encodeWav } from '../../formats/wav.ts';
import { needPython, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();
const sound = { data: Float32Array.of(0, 0.5, -1, 0.25), channels: 2, sampleRate: 8000 };
const patched = (at, ...values) => encodeWav(sound).map((byte, i) => values[i - at] ?? byte);

test('agrees with SciPy and Python on every depth, in both directions', (context) => {
  const python = needPython(context, 'scipy');
  writeFileSync(join(folder, 'ours.wav'), encodeWav({ ...sound, data: Float32Array.of(0, 0.5, -3, 3) }));
  const theirs = python(
    `
import json, os, sys, wave, numpy as np
from scipy.io import wavfile
os.chdir(sys.argv[1])
x = np.array([[0, .5], [-1, .25]])
for name, data in dict(u1=x * 128 + 128, i2=x * 2**15, i4=x * 2**31, f4=x, f8=x).items():
    wavfile.write(name + '.wav', 8000, data.astype(name))
with wave.open('i3.wav', 'wb') as file:
    file.setparams((2, 3, 8000, 0, 'NONE', ''))
    file.writeframes(b''.join(int(v * 2**23).to_bytes(3, 'little', signed=True) for v in x.flat))
rate, data = wavfile.read('ours.wav')
print(json.dumps([rate, data.ravel().tolist()]))`,
    folder,
  );
  expect(theirs).toEqual([8000, [0, 16384, -32768, 32767]]);
  for (const type of ['u1', 'i2', 'i3', 'i4', 'f4', 'f8']) {
    expect(decodeWav(readFileSync(join(folder, `${type}.wav`)), type)).toEqual(sound);
  }
});

test('passes over other chunks, and reads a stream of unknown length', () => {
  const bytes = encodeWav(sound);
  const tagged = Buffer.concat([bytes.subarray(0, 36), Buffer.from('LIST\x03\0\0\0abc\0'), bytes.subarray(36)]);
  expect(decodeWav(tagged, 'a.wav')).toEqual(sound);
  expect(decodeWav(patched(40, 255, 255, 255, 255), 'a.wav')).toEqual(sound);
});

test('names what is wrong', () => {
  expect(() => decodeWav(encodeWav(sound).subarray(0, 50), 'a.wav')).toThrow('a.wav is truncated');
  expect(() => decodeWav(patched(20, 7), 'a.wav')).toThrow('compressed (WAV format 7)');
  expect(() => decodeWav(Buffer.from('ID3'), 'a.wav')).toThrow('not a plain WAV');
});

test('a damaged byte gives a sound or an InputError', () => {
  const property = fc.property(fc.nat(51), fc.nat(255), (at, byte) => {
    try {
      expect(decodeWav(patched(at, byte), 'a.wav').data.length).toBeGreaterThan(0);
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
